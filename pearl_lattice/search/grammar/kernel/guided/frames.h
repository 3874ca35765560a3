// What a lattice says about the sound at each moment: every arc spreads its posterior over its word's phones.
#pragma once

#include <bit>
#include <span>

#include "lattice/kernel/graph/acceptor.h"

namespace pearl::guided {

constexpr int32_t kPause = 0;  // the phone of silence and noise
constexpr int32_t kMostPhones = 1 << 10;

// Rows of phones, and the typical length of each phone in frames.
struct Pronunciations {
  std::vector<int32_t> offsets, phones;
  std::vector<double> lengths;

  void check() const {
    require(!offsets.empty() && lengths.size() > 1 && lengths.size() <= kMostPhones, "the phones do not fit");
    require_offsets(offsets, size(), phones.size(), "pronunciations");
    require_range(phones, kPause + 1, lengths.size(), "a phone");
    require(std::ranges::adjacent_find(offsets) == offsets.end(), "a word has no phones");
    for (double length : lengths) require(1 <= length && length <= 100, "a phone's length is out of range");
  }

  size_t size() const { return offsets.size() - 1; }
  std::span<const int32_t> operator[](size_t row) const {
    return {phones.data() + offsets.at(row), phones.data() + offsets.at(row + 1)};
  }

  double frames(size_t row) const {
    double sum = 0;
    for (int32_t phone : (*this)[row]) sum += lengths[phone];
    return sum;
  }
};

// A phone with its neighbours in the word.
inline int32_t triphone(std::span<const int32_t> phones, size_t index) {
  int32_t before = index ? phones[index - 1] : kPause, after = index + 1 < phones.size() ? phones[index + 1] : kPause;
  return (before * kMostPhones + phones[index]) * kMostPhones + after;
}

class Frames {
 public:
  // One phone of one word of the lattice, from frame `start` to `end`.
  struct Segment {
    int32_t triphone, spelling;
    double start, end, mass;

    double mass_in(size_t frame) const { return mass * (std::min(end, frame + 1.0) - std::max(start, double(frame))); }
  };

  size_t count = 0, phone_count;
  std::vector<float> masses;      // frames by phones; each row sums to 1
  std::vector<Segment> segments;  // by start

  // `spoken` has a row for each spelling of the lattice.
  Frames(const Acceptor& acceptor, const Evidence& weights, const Pronunciations& spoken)
      : phone_count(spoken.lengths.size()) {
    Dag dag = acceptor.weighted(weights);
    std::vector<double> shares = posteriors(dag);
    std::vector<Span> spans = timed_spans(acceptor, shares);
    if (!fit_to_frames(spans, spoken)) spans = counted_spans(acceptor, shares, spoken);
    for (const Span& span : spans) spread(span, spoken);
    std::ranges::stable_sort(segments, {}, &Segment::start);
    for (size_t frame = 0; frame < count; ++frame) {
      float* row = &masses[frame * phone_count];
      row[kPause] = std::max(0.f, 1 - std::accumulate(row, row + phone_count, 0.f));
    }
  }

  // The time at which a frame starts, or NaN if the lattice has none.
  double seconds(double frame) const {
    if (anchors_.empty()) return NAN;
    auto next =
        std::ranges::upper_bound(anchors_.begin() + 1, anchors_.end(), frame + kLongestPause / 2, {}, &Anchor::frame);
    const Anchor& anchor = next[-1];
    return std::clamp(anchor.seconds + (frame - anchor.frame) * frame_seconds_, anchor.seconds, anchor.last_seconds);
  }

 private:
  static constexpr double kLeastShare = 1e-6;
  static constexpr double kLongestPause = 10;  // in frames

  struct Span {
    double start, end;
    int32_t word, spelling;
    double share;
  };

  // A span of time that words cover without a long pause.
  struct Anchor {
    double frame, seconds, last_seconds;
  };

  // The likely words, with arcs that differ only in their neighbours merged. None if one lacks its times.
  static std::vector<Span> timed_spans(const Acceptor& acceptor, const std::vector<double>& shares) {
    std::vector<Span> spans;
    FlatMap<int32_t> places;
    for (size_t index = 0; index < shares.size(); ++index) {
      const Edge& edge = acceptor.dag.edges[index];
      const Arc& arc = (*acceptor.arcs)[edge.origin];
      if (edge.word == kNone || !(shares[index] > kLeastShare)) continue;
      if (!(arc.start_seconds <= arc.end_seconds)) return {};
      uint64_t key = mix(mix(mix(0, edge.word), std::bit_cast<uint64_t>(arc.start_seconds)),
                         std::bit_cast<uint64_t>(arc.end_seconds));
      auto [place, fresh] = places.insert(key, int32_t(spans.size()));
      if (fresh) spans.push_back({arc.start_seconds, arc.end_seconds, edge.word, arc.spelling, 0});
      spans[*place].share += std::min(shares[index], 1.0);
    }
    std::ranges::sort(spans, {}, [](const Span& span) { return std::tuple(span.start, span.end, span.word); });
    return spans;
  }

  // A frame's length follows the pace of the speech, so neither a slow speaker nor a wrong frame rate matters.
  bool fit_to_frames(std::vector<Span>& spans, const Pronunciations& spoken) {
    double seconds = 0, frames = 0;
    for (const Span& span : spans)
      seconds += span.share * (span.end - span.start), frames += span.share * spoken.frames(span.spelling);
    frame_seconds_ = seconds / frames;
    if (!(frame_seconds_ > 0 && std::isfinite(frame_seconds_))) return false;
    double last = 0;
    for (Span& span : spans) {
      if (anchors_.empty() || span.start - anchors_.back().last_seconds > kLongestPause * frame_seconds_)
        anchors_.push_back({anchors_.empty() ? 0 : std::ceil(last) + kLongestPause, span.start, span.end});
      Anchor& anchor = anchors_.back();
      anchor.last_seconds = std::max(anchor.last_seconds, span.end);
      for (double* time : {&span.start, &span.end}) *time = anchor.frame + (*time - anchor.seconds) / frame_seconds_;
      last = std::max(last, span.end);
    }
    if (last < 10 * frames + 2000) return true;
    anchors_.clear();  // an unlikely arc with wild times
    return false;
  }

  // Without times, a node's place is the share of the phones that is expected before it.
  static std::vector<Span> counted_spans(const Acceptor& acceptor, const std::vector<double>& shares,
                                         const Pronunciations& spoken) {
    const Dag& dag = acceptor.dag;
    auto spelling = [&](const Edge& edge) { return (*acceptor.arcs)[edge.origin].spelling; };
    auto frames = [&](const Edge& edge) { return edge.word == kNone ? 0 : spoken.frames(spelling(edge)); };
    auto share = [&](size_t index) { return shares[index] > 1e-200 ? std::min(shares[index], 1.0) : 1e-200; };
    std::vector<double> entering(dag.nodes, 0), leaving = entering, before = entering, after = entering;
    for (size_t index = 0; index < shares.size(); ++index)
      entering[dag.edges[index].to] += share(index), leaving[dag.edges[index].from] += share(index);
    for (size_t index = 0; index < shares.size(); ++index) {
      const Edge& edge = dag.edges[index];
      before[edge.to] += share(index) / entering[edge.to] * (before[edge.from] + frames(edge));
    }
    for (size_t index = shares.size(); index--;) {
      const Edge& edge = dag.edges[index];
      after[edge.from] += share(index) / leaving[edge.from] * (after[edge.to] + frames(edge));
    }
    auto place = [&](int32_t node) { return after[0] * before[node] / (before[node] + after[node]); };
    std::vector<Span> spans;
    for (size_t index = 0; index < shares.size(); ++index) {
      const Edge& edge = dag.edges[index];
      if (edge.word != kNone && share(index) > kLeastShare && place(edge.from) < place(edge.to))
        spans.push_back({place(edge.from), place(edge.to), edge.word, spelling(edge), share(index)});
    }
    return spans;
  }

  void spread(const Span& span, const Pronunciations& spoken) {
    count = std::max(count, size_t(std::ceil(span.end - 1e-6)));
    checkpoint(2 * (count * phone_count * sizeof(float) + bytes_of(segments)));
    masses.resize(count * phone_count);
    std::span<const int32_t> phones = spoken[span.spelling];
    double pace = (span.end - span.start) / spoken.frames(span.spelling), start = span.start;
    for (size_t index = 0; index < phones.size(); ++index) {
      Segment segment{triphone(phones, index), span.spelling, start, start + pace * spoken.lengths[phones[index]],
                      span.share};
      for (size_t frame = size_t(start); double(frame) < segment.end && frame < count; ++frame)
        masses[frame * phone_count + phones[index]] += float(segment.mass_in(frame));
      segments.push_back(segment);
      start = segment.end;
    }
  }

  std::vector<Anchor> anchors_;
  double frame_seconds_ = NAN;
};

}  // namespace pearl::guided
