// The rules of profile `paper` and the probabilities estimated from its counts. Immutable, and shared by charts.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "kernel/flat_map.h"

namespace pearl::paper {

constexpr double kAdded = 0.5;  // to every count

// Scores lie on a binary grid, so that their sums are exact and ties do not depend on the order of adding.
inline double on_grid(double score) { return std::nearbyint(score * 0x1p30) * 0x1p-30; }

// The columns of model/paper.py, with the rows of `trigrams` and `contexts` end to end.
struct Tables {
  int32_t tag_count, symbol_count, start;
  std::vector<int32_t> lhs, rhs_offsets, rhs, trigrams, contexts;
  std::vector<double> trigram_counts, context_counts;
};

struct Trigram {
  int32_t p0, p1, p2;
};

// How often each rule of a category was seen with one trigram and parent rule.
struct Counts {
  struct Seen {
    int32_t rule;
    double count;
  };
  double total = 0;
  std::span<const Seen> seen;  // by rule
};

class Statistics {
 public:
  explicit Statistics(Tables tables);

  int32_t tag_count() const { return tables_.tag_count; }
  int32_t edge() const { return tables_.tag_count; }
  int32_t symbol_count() const { return tables_.symbol_count; }
  int32_t rule_count() const { return int32_t(tables_.lhs.size()); }
  int32_t lhs(int32_t rule) const { return tables_.lhs[rule]; }
  int32_t length(int32_t rule) const { return tables_.rhs_offsets[rule + 1] - tables_.rhs_offsets[rule]; }
  int32_t child(int32_t rule, int32_t index) const { return tables_.rhs[tables_.rhs_offsets[rule] + index]; }
  const std::vector<int32_t>& rules_led_by(int32_t symbol) const { return led_by_[symbol]; }

  // What stands for the parent rule of a phrase that was asked for by itself.
  int32_t parent_at_top(int32_t category) const { return category == tables_.start ? rule_count() : any_parent(); }

  double log_mutual_information(Trigram trigram) const;
  Counts rules_given(Trigram trigram, int32_t parent, int32_t category) const;
  // False if `rules_given` is empty for every trigram around this tag.
  bool has_counts(int32_t p1, int32_t parent, int32_t category) const;
  double frequency(int32_t rule) const { return frequencies_[rule]; }  // among the rules of its category

 private:
  struct Context {
    double total;
    int32_t first, last;  // in seen_
  };

  int32_t any_parent() const { return rule_count() + 1; }  // its counts are summed over all parents
  void check() const;
  void count_rules();
  void count_trigrams();
  void count_contexts();
  uint64_t context_key(Trigram trigram, int32_t parent, int32_t category) const;
  uint64_t tag_key(int32_t p1, int32_t parent, int32_t category) const {
    return context_key({0, p1, 0}, parent, category);
  }

  Tables tables_;
  std::vector<std::vector<int32_t>> led_by_;
  std::vector<double> frequencies_;
  FlatMap<double> trigram_counts_, frame_counts_;
  std::vector<double> tag_probs_;
  FlatMap<Context> contexts_;
  FlatMap<bool> counted_tags_;
  std::vector<Counts::Seen> seen_;
};

}  // namespace pearl::paper
