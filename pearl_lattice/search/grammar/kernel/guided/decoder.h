// Sound-alike arcs where the grammar predicts them: each word that may come next is matched against the frames.
#pragma once

#include "frames.h"
#include "product.h"

namespace pearl::guided {

// Scores in nats, each for one frame.
struct Matching {
  double phone_weight;
  double triphone_weight, word_weight, presence;  // these score weight * ln(1 + presence * posterior)
  double pause, stay, skip;
  double states_per_frame;  // of a phone's typical length
};

// The grammar's words as chains of states. A unit is a triphone that occurs in them.
struct Lexicon {
  struct Cell {
    int32_t phone, unit;
    bool holds;  // the first state of a phone may last any number of frames
  };

  std::vector<int32_t> terminals, words;  // by entry; `words` are ids as in Edge
  std::vector<int32_t> offsets{0};
  std::vector<Cell> cells;
  Groups entries;  // by terminal
  FlatMap<int32_t> units;
  std::vector<float> ratios;  // heard phones by said phones: how much likelier the one is, given the other
  Matching matching;
  size_t phone_count, terminal_count;
  int32_t garbage;

  Lexicon(const Pronunciations& spoken, std::vector<int32_t> entry_terminals, std::vector<int32_t> entry_words,
          size_t terminal_count, int32_t garbage, const std::vector<double>& confusions, const Matching& matching)
      : ratios(confusions.begin(), confusions.end()),
        matching(matching),
        phone_count(spoken.lengths.size()),
        terminal_count(terminal_count),
        garbage(garbage) {
    require(ratios.size() == phone_count * phone_count, "the confusions do not fit the phones");
    add(spoken, entry_terminals, entry_words);
  }

  void add(const Pronunciations& spoken, const std::vector<int32_t>& entry_terminals,
           const std::vector<int32_t>& entry_words) {
    require(entry_terminals.size() == spoken.size() && entry_words.size() == spoken.size(), "columns differ in length");
    require(spoken.lengths.size() == phone_count, "the phones differ from the lexicon's");
    require_range(entry_terminals, 0, terminal_count, "a terminal");
    terminals.insert(terminals.end(), entry_terminals.begin(), entry_terminals.end());
    words.insert(words.end(), entry_words.begin(), entry_words.end());
    entries = Groups(terminal_count, terminals.size(), [&](size_t entry) { return terminals[entry]; });
    for (size_t entry = 0; entry < spoken.size(); ++entry) {
      std::span<const int32_t> phones = spoken[entry];
      for (size_t index = 0; index < phones.size(); ++index) {
        // GARBAGE takes the recognizer's own words, and would always win if their triphones counted.
        int32_t key = entry_terminals[entry] == garbage ? kNone : triphone(phones, index);
        int32_t unit = *units.insert(uint32_t(key), int32_t(units.size())).first;
        long states = std::max(1L, std::lround(spoken.lengths[phones[index]] * matching.states_per_frame));
        for (long state = 0; state < states; ++state) cells.push_back({phones[index], unit, state == 0});
      }
      offsets.push_back(int32_t(cells.size()));
    }
  }
};

// One frame's scores at a time. A phone's is its log likelihood less that of the phone that fits best.
class FrameScores {
 public:
  std::vector<float> phones, units, terminals;
  std::vector<std::pair<int32_t, int32_t>> last_seen;  // by terminal: the frame and the spelling
  double speech = 0;                                   // frames so far that are not silent
  double agreement = 0;                                // how many of them the likeliest phones hold

  FrameScores(const Frames& frames, const Lexicon& lexicon, const std::vector<int32_t>& spelling_terminals)
      : phones(lexicon.phone_count),
        units(lexicon.units.size()),
        terminals(lexicon.terminal_count),
        last_seen(lexicon.terminal_count, {kNone, kNone}),
        frames_(frames),
        lexicon_(lexicon),
        spelling_terminals_(spelling_terminals) {}

  void move_to(size_t frame) {
    score_phones(&frames_.masses[frame * phones.size()]);
    for (float* score : touched_) *score = 0;
    touched_.clear();
    admit(frame);
    auto add = [&](float& mass, float more) {
      if (mass == 0 && more > 0) touched_.push_back(&mass);
      mass += std::max(more, 0.f);
    };
    for (const Open& open : open_)
      if (open.unit != kNone) add(units[open.unit], float(open.segment->mass_in(frame)));
    size_t unit_count = touched_.size();
    for (const Open& open : open_) {
      if (open.terminal == kNone) continue;
      add(terminals[open.terminal], float(open.segment->mass_in(frame)));
      last_seen[open.terminal] = {int32_t(frame), open.segment->spelling};
    }
    const Matching& matching = lexicon_.matching;
    for (size_t index = 0; index < touched_.size(); ++index) {
      float weight = float(index < unit_count ? matching.triphone_weight : matching.word_weight);
      *touched_[index] = weight * std::log(1 + float(matching.presence) * *touched_[index]);
    }
  }

 private:
  struct Open {
    const Frames::Segment* segment;
    int32_t unit, terminal;
  };

  void score_phones(const float* masses) {
    size_t size = phones.size();
    std::ranges::fill(phones, 1e-20f);
    for (size_t heard = 0; heard < size; ++heard)
      if (masses[heard] > 0)
        for (size_t said = 0; said < size; ++said) phones[said] += masses[heard] * lexicon_.ratios[heard * size + said];
    for (float& score : phones) score = float(lexicon_.matching.phone_weight) * std::log(score);
    phones[kPause] += float(lexicon_.matching.pause);
    float best = std::ranges::max(phones);
    for (float& score : phones) score -= best;
    speech += 1 - masses[kPause];
    agreement += *std::max_element(masses + kPause + 1, masses + size);
  }

  void admit(size_t frame) {
    std::erase_if(open_, [&](const Open& open) { return open.segment->end <= double(frame); });
    for (; next_ < frames_.segments.size() && frames_.segments[next_].start < frame + 1.0; ++next_) {
      const Frames::Segment& segment = frames_.segments[next_];
      const int32_t* unit = lexicon_.units.find(segment.triphone);
      int32_t terminal = std::max(kNone, spelling_terminals_.at(segment.spelling));
      if (unit || terminal != kNone) open_.push_back({&segment, unit ? *unit : kNone, terminal});
    }
  }

  const Frames& frames_;
  const Lexicon& lexicon_;
  const std::vector<int32_t>& spelling_terminals_;
  std::vector<Open> open_;
  std::vector<float*> touched_;
  size_t next_ = 0;
};

// Token passing, with a copy of a word's chain for each state of the grammar that predicts it.
class Decoder {
 public:
  Decoder(Product& product, const Frames& frames, const Lexicon& lexicon, double beam_nats, double weight)
      : product_(product), frames_(frames), lexicon_(lexicon), beam_(beam_nats), weight_(weight) {}

  std::optional<Acceptor> run(FrameScores& scores) {
    int32_t first = 0;
    for (size_t frame = 0; frame < frames_.count; ++frame) {
      scores.move_to(frame);
      int32_t last = int32_t(product_.nodes.size());
      for (int32_t node = first; node < last; ++node) {
        enter_words(node);
        arrivals_.push_back(
            {node, nullptr, kNone, kNone, product_.nodes[node].score + weight_ * scores.phones[kPause]});
      }
      node_frames_.resize(last, int32_t(frame));
      advance(scores);
      product_.settle(arrivals_, [&](const Arrival& arrival) { return arc_of(arrival, scores, frame + 1); });
      first = last;
    }
    return product_.finish(first);
  }

 private:
  static constexpr double kChainsPerArrival = 8;

  struct Token {
    double score = kImpossible;
    int32_t from = kNone;  // the node at which the word began
  };

  struct Chain {
    int32_t entry, slot;
    Automaton::Step* step;
    Token entering = {};
    int32_t tokens = kNone;  // where its states are in `tokens_`; none while it is new
    double best = kImpossible;
  };

  void enter_words(int32_t node) {
    auto [state, score] = product_.nodes[node];
    std::span<Automaton::Step> steps = product_.automaton.steps(state);
    if (size_t(state) >= first_slots_.size()) first_slots_.resize(state + 1, kNone);
    if (first_slots_[state] == kNone) {
      first_slots_[state] = int32_t(slots_.size());
      for (const auto& step : steps) slots_.resize(slots_.size() + lexicon_.entries[step.terminal].size(), kNone);
    }
    int32_t slot = first_slots_[state];
    for (Automaton::Step& step : steps) {
      double entering = score + product_.grammar_score(step);
      for (int32_t entry : lexicon_.entries[step.terminal]) {
        if (slots_[slot] == kNone && entering >= least_) {
          slots_[slot] = int32_t(chains_.size());
          chains_.push_back({entry, slot, &step});
        }
        if (slots_[slot] != kNone) chains_[slots_[slot]].entering = {entering, node};
        ++slot;
      }
    }
  }

  void advance(const FrameScores& scores) {
    std::swap(tokens_, old_tokens_);
    tokens_.clear();
    for (Chain& chain : chains_) step(chain, scores);
    least_ = threshold();
    size_t kept = 0;
    for (const Chain& chain : chains_) {
      slots_[chain.slot] = chain.best < least_ ? kNone : int32_t(kept);
      if (chain.best < least_) continue;
      const Token& last = tokens_[chain.tokens + length(chain) - 1];
      if (last.score > kImpossible)
        arrivals_.push_back({last.from, chain.step, lexicon_.words[chain.entry], kNone, last.score});
      chains_[kept++] = chain;
    }
    chains_.resize(kept);
  }

  void step(Chain& chain, const FrameScores& scores) {
    const Lexicon::Cell* cells = &lexicon_.cells[lexicon_.offsets[chain.entry]];
    double stay = weight_ * lexicon_.matching.stay, skip = weight_ * lexicon_.matching.skip;
    float word = scores.terminals[chain.step->terminal];
    int32_t old = std::exchange(chain.tokens, int32_t(tokens_.size()));
    Token two_back, one_back = std::exchange(chain.entering, {});
    chain.best = kImpossible;
    for (int32_t index = 0, size = length(chain); index < size; ++index) {
      Token here = old == kNone ? Token() : old_tokens_[old + index], best = one_back;
      if (cells[index].holds && here.score + stay > best.score) best = {here.score + stay, here.from};
      if (two_back.score + skip > best.score) best = {two_back.score + skip, two_back.from};
      best.score += weight_ * (scores.phones[cells[index].phone] + scores.units[cells[index].unit] + word);
      chain.best = std::max(chain.best, best.score);
      tokens_.push_back(best);
      two_back = one_back, one_back = here;
    }
  }

  double threshold() {
    bests_.clear();
    for (const Chain& chain : chains_) bests_.push_back(chain.best);
    if (bests_.empty()) return kImpossible;
    double least = std::ranges::max(bests_) - beam_, room = kChainsPerArrival * product_.width();
    if (double(bests_.size()) <= room) return least;
    std::ranges::nth_element(bests_, bests_.begin() + size_t(room), std::greater<>());
    return std::max(least, bests_[size_t(room)]);
  }

  int32_t length(const Chain& chain) const { return lexicon_.offsets[chain.entry + 1] - lexicon_.offsets[chain.entry]; }

  Arc arc_of(const Arrival& arrival, const FrameScores& scores, size_t end_frame) const {
    Arc arc;
    double score = arrival.total - product_.nodes[arrival.from].score;
    arc.evidence.sound = (arrival.step ? score - product_.grammar_score(*arrival.step) : score) / weight_;
    if (!arrival.step) return arc;
    auto [frame, spelling] = scores.last_seen[arrival.step->terminal];
    if (2 * frame >= node_frames_[arrival.from] + int32_t(end_frame) - 1) arc.spelling = spelling;
    arc.start_seconds = frames_.seconds(node_frames_[arrival.from]);
    arc.end_seconds = frames_.seconds(double(end_frame));
    return arc;
  }

  Product& product_;
  const Frames& frames_;
  const Lexicon& lexicon_;
  double beam_, weight_, least_ = kImpossible;
  std::vector<Chain> chains_;
  std::vector<Token> tokens_, old_tokens_;
  std::vector<int32_t> first_slots_, slots_;  // for each state's entries in turn, the live chain or kNone
  std::vector<int32_t> node_frames_;
  std::vector<Arrival> arrivals_;
  std::vector<double> bests_;
};

}  // namespace pearl::guided
