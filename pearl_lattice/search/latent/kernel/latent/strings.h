// The probability of a string under one latent grammar. A word leaves few states likely, so cells hold only those.
#pragma once

#include <tuple>

#include "forest.h"
#include "sparse.h"

namespace pearl::latent {

struct StringBeam {
  float state, pair;  // the least merit of a state, and of two children
  size_t entries;     // in a cell
};

class StringScorer {
 public:
  StringScorer(const Expert& expert, const RulesByChildren& rules, StringBeam beam)
      : beam_(beam),
        expert_(expert),
        grammar_(expert.grammar),
        layout_(expert.grammar.layout),
        rules_(rules),
        bottom_(layout_),
        top_(layout_) {}

  // `tag(place)` gives the taggings of the word at a place.
  template <class Tag>
  double log_prob(size_t length, Tag tag) {
    chart_.resize(length * length);
    std::vector<double> covered(length + 1, kImpossible);
    covered[0] = 0;
    for (size_t last = 0; last < length; ++last) {
      checkpoint(bytes_of(cells_, entries_));
      for (size_t first = last + 1; first-- > 0;) {
        chart_[first * length + last] = int32_t(cells_.size());
        vectorized([&] { first == last ? add_word(tag(last)) : add_span(first, last, length); });
        covered[last + 1] = log_add<float>(
            covered[last + 1], covered[first] + cells_[chart_[first * length + last]].as_piece, NEGLIGIBLE_NATS);
      }
    }
    return log_add<float>(std::log1p(-COVER_SHARE) + cells_[chart_[length - 1]].as_sentence,
                          std::log(COVER_SHARE) + covered[length], NEGLIGIBLE_NATS);
  }

 private:
  static constexpr double COVER_SHARE = 1e-4;  // of all probability goes to runs of phrases, so that no string has none
  static constexpr float NEXT_PIECE = 0.5f;    // the chance that such a run goes on
  static constexpr double NEGLIGIBLE_NATS = 15;

  // Merit is the inside score times the state's prior, as a share of the cell's sum.
  struct Entry {
    int32_t symbol, state;
    float inside, merit;
  };
  struct Cell {
    double scale = kImpossible, as_sentence = kImpossible, as_piece = kImpossible;
    size_t first = 0, last = 0;  // its entries, best first
  };

  void add_word(const std::vector<Tagging>& taggings) {
    for (const Tagging& tagging : taggings) expert_.lexicon.emit(tagging, bottom_[tagging.tag]);
    finish_cell(0);
  }

  void add_span(size_t first, size_t last, size_t length) {
    auto parts = [&](size_t split) {
      return std::tie(cells_[chart_[first * length + split]], cells_[chart_[(split + 1) * length + last]]);
    };
    double scale = kImpossible;
    for (size_t split = first; split < last; ++split) {
      auto [left, right] = parts(split);
      scale = std::max(scale, left.scale + right.scale);
    }
    for (size_t split = first; split < last && scale > kImpossible; ++split) {
      auto [left, right] = parts(split);
      float factor = std::exp(float(left.scale + right.scale - scale));
      for (size_t l = left.first; l < left.last && factor * entries_[l].merit > beam_.pair; ++l) {
        float least = beam_.pair / (factor * entries_[l].merit);
        for (size_t r = right.first; r < right.last && entries_[r].merit > least; ++r)
          apply(entries_[l], entries_[r], factor * entries_[l].inside * entries_[r].inside, bottom_);
      }
    }
    finish_cell(scale);
  }

  void apply(const Entry& left, const Entry& right, float inside, Rows& parents) {
    for (const auto& [parent, block] : rules_(left.symbol, right.symbol)) {
      auto [row, factor] = share_of(grammar_, block, left.state, right.state);
      add_scaled(parents[parent], row, inside * factor, block.width());
    }
  }

  // Puts the likeliest states of `rows` in `chosen_`, and returns the sum of all merits before scaling.
  float choose(Rows& rows) {
    float sum = 0;
    merits_.clear(), chosen_.clear();
    for (int32_t symbol : rows.used) {
      merits_.push_back(grammar_.frequency[symbol] * dot(rows[symbol], grammar_.share(symbol), layout_.width(symbol)));
      sum += merits_.back();
    }
    for (size_t index = 0; index < merits_.size() && sum > 1e-30f; ++index) {
      if (merits_[index] < beam_.state * sum) continue;
      int32_t symbol = rows.used[index];
      const float *row = rows[symbol], *share = grammar_.share(symbol), unit = grammar_.frequency[symbol] / sum;
      for (int32_t state = 0; state < layout_.states[symbol]; ++state)
        if (float merit = row[state] * share[state] * unit; merit > beam_.state)
          chosen_.push_back({symbol, state, row[state], merit});
    }
    return sum;
  }

  void finish_cell(double scale) {
    choose(bottom_);
    for (const Entry& entry : chosen_) {
      top_[entry.symbol][entry.state] +=
          entry.inside * grammar_.slot(layout_.skeleton->stay_slot(entry.symbol))[entry.state];
      apply(entry, {-1, 0, 1, 1}, entry.inside, top_);
    }
    float sum = choose(top_), as_sentence = 0;
    for (int32_t symbol : top_.used)
      as_sentence += dot(top_[symbol], grammar_.slot(layout_.skeleton->start_slot(symbol)), layout_.width(symbol));
    bottom_.clear(), top_.clear();
    std::sort(chosen_.begin(), chosen_.end(), [](const Entry& a, const Entry& b) { return a.merit > b.merit; });
    chosen_.resize(std::min(chosen_.size(), beam_.entries));
    Cell& cell = cells_.emplace_back();
    if (chosen_.empty()) return;
    double total = scale + std::log(sum);
    cell = {total, scale + std::log(as_sentence), total + std::log(NEXT_PIECE), entries_.size(),
            entries_.size() + chosen_.size()};
    for (const Entry& entry : chosen_) entries_.push_back({entry.symbol, entry.state, entry.inside / sum, entry.merit});
  }

  StringBeam beam_;
  const Expert& expert_;
  const Grammar& grammar_;
  const Layout& layout_;
  const RulesByChildren& rules_;
  Rows bottom_, top_;
  std::vector<int32_t> chart_;  // into `cells_`, by [first word][last word]
  std::vector<Cell> cells_;
  std::vector<Entry> entries_, chosen_;
  std::vector<float> merits_;
};

}  // namespace pearl::latent
