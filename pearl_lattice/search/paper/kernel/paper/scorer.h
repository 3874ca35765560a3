// Raw scores over one input: each is a maximum over the tag trigrams that the neighbouring words allow.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "kernel/log_space.h"
#include "kernel/require.h"
#include "statistics.h"

namespace pearl::paper {

// Row i is a lexical theory: one tag of one word or idiom. Nodes are in order, from 0 to the last.
struct Leaves {
  std::vector<int32_t> source, target;
  std::vector<int32_t> symbol, tag;  // they differ for an idiom that is a phrase
  std::vector<double> lexical;       // log P(tag | word)
  std::vector<double> regret;        // what the best path to `target` loses by coming this way
  std::vector<double> node_regret;   // what the best whole path loses by passing each node
  bool edges_everywhere;             // whether a sentence may begin and end at any node
};

// model/paper.py says what the first five are.
struct Weights {
  double rule, tag_trigram, lexical, neighbours, unseen_rules;
  double backoff;  // unless 0, so many counts are shared out by the rules' frequencies, in place of 0.5 for each
};

// The weighted logs that a raw score is the sum of.
struct Factors {
  double rule = 0, tag_trigram = 0, lexical = 0;
  double sum() const { return rule + (tag_trigram + lexical); }
};

class Scorer {
 public:
  Scorer(const Statistics& statistics, const Leaves& leaves, Weights weights)
      : statistics_(statistics),
        leaves_(leaves),
        weights_(weights),
        before_(leaves.node_regret.size()),
        after_(leaves.node_regret.size()),
        trigrams_(leaves.tag.size()),
        rules_by_corner_(statistics.symbol_count()),
        has_rules_by_corner_(statistics.symbol_count()) {
    for (double weight : {weights.rule, weights.tag_trigram, weights.lexical, weights.neighbours, weights.unseen_rules,
                          weights.backoff})
      require(0 <= weight && weight < 1e15, "a weight is out of range");
    for (size_t leaf = 0; leaf < leaves.tag.size(); ++leaf) {
      before_[leaves.target[leaf]].push_back({leaves.tag[leaf], leaves.lexical[leaf]});
      after_[leaves.source[leaf]].push_back({leaves.tag[leaf], leaves.lexical[leaf]});
    }
    for (size_t node = 0; node < before_.size(); ++node) {
      if (node == 0 || leaves.edges_everywhere) before_[node].push_back({statistics.edge(), 0});
      if (node + 1 == after_.size() || leaves.edges_everywhere) after_[node].push_back({statistics.edge(), 0});
      for (auto* tags : {&before_[node], &after_[node]}) {
        std::ranges::sort(*tags, {}, [](Neighbour one) { return std::pair(one.tag, -one.lexical); });
        tags->erase(std::ranges::unique(*tags, {}, &Neighbour::tag).begin(), tags->end());
      }
    }
  }

  // The rules of a category that can begin with a leaf, in order.
  std::span<const int32_t> rules_beginning_with(int32_t corner, int32_t category) {
    int32_t symbol = leaves_.symbol[corner];
    std::vector<int32_t>& rules = rules_by_corner_[symbol];
    auto lhs = [&](int32_t rule) { return statistics_.lhs(rule); };
    if (!has_rules_by_corner_[symbol]) {
      has_rules_by_corner_[symbol] = true;
      std::vector<bool> reached(statistics_.symbol_count());
      reached[symbol] = true;
      rules = statistics_.rules_led_by(symbol);
      for (size_t next = 0; next < rules.size(); ++next) {
        int32_t above = lhs(rules[next]);
        if (reached[above]) continue;
        reached[above] = true;
        rules.insert(rules.end(), statistics_.rules_led_by(above).begin(), statistics_.rules_led_by(above).end());
      }
      std::ranges::sort(rules, {}, [&](int32_t rule) { return pair_key(lhs(rule), rule); });
    }
    return std::ranges::equal_range(rules, category, {}, lhs);
  }

  // The raw score of a lexical theory, which has no rule to be unsure of.
  double lexical(int32_t leaf) { return on_grid(factors(leaf).sum()); }
  Factors factors(int32_t leaf) { return trigrams(leaf).front().factors; }

  // Calls `visit(rule, raw score)` for the rules seen in some context here, and returns the raw score of the others,
  // less their `prior`.
  template <class Visit>
  double predictions(int32_t category, int32_t corner, int32_t parent, Visit visit) {
    size_t choices = rules_beginning_with(corner, category).size();
    double unseen = kImpossible;
    for (const auto& [trigram, parts] : deciding_trigrams(category, corner, parent)) {
      Counts counts = statistics_.rules_given(trigram, parent, category);
      unseen = std::max(unseen, rule_score(0, counts.total, choices, 1) + parts.sum());
      for (auto [rule, count] : counts.seen)
        visit(rule, on_grid(rule_score(count, counts.total, choices, statistics_.frequency(rule)) + parts.sum()));
    }
    return on_grid(unseen);
  }
  double prior(int32_t rule) const {
    return weights_.backoff ? on_grid(weights_.rule * std::log(statistics_.frequency(rule))) : 0;
  }

  // The raw score of a rule that begins with the leaf `corner`, under one parent rule.
  double raw(int32_t rule, int32_t corner, int32_t parent) {
    auto [best, is_new] = raw_scores_.insert(mix(mix(0, pair_key(rule, corner)), parent), kImpossible);
    return is_new ? *best = on_grid(factors(rule, corner, parent).sum()) : *best;
  }

  // The factors of a raw score, at the trigram where their product is largest.
  Factors factors(int32_t rule, int32_t corner, int32_t parent) {
    int32_t category = statistics_.lhs(rule);
    size_t choices = rules_beginning_with(corner, category).size();
    Factors best{.rule = kImpossible};
    for (auto [trigram, parts] : deciding_trigrams(category, corner, parent)) {
      if (parts.sum() <= best.sum()) break;  // a rule's probability can only lower it
      Counts counts = statistics_.rules_given(trigram, parent, category);
      auto seen = std::ranges::lower_bound(counts.seen, rule, {}, &Counts::Seen::rule);
      double count = seen != counts.seen.end() && seen->rule == rule ? seen->count : 0;
      parts.rule = rule_score(count, counts.total, choices, statistics_.frequency(rule));
      if (parts.sum() > best.sum()) best = parts;
    }
    return best;
  }

 private:
  struct Neighbour {
    int32_t tag;
    double lexical;  // the best, if several words may have the tag
  };

  struct ScoredTrigram {
    Trigram trigram;
    Factors factors;  // without a rule
  };

  double rule_score(double count, double total, size_t choices, double frequency) const {
    double added = weights_.backoff ? weights_.backoff * frequency : kAdded;
    double all_added =
        weights_.backoff ? weights_.backoff : kAdded * (std::max<size_t>(choices, 1) + weights_.unseen_rules);
    return weights_.rule * std::log((count + added) / (total + all_added));
  }

  // The trigrams centred on a leaf, best first.
  const std::vector<ScoredTrigram>& trigrams(int32_t leaf) {
    std::vector<ScoredTrigram>& scored = trigrams_[leaf];
    if (!scored.empty()) return scored;
    for (Neighbour p0 : before_[leaves_.source[leaf]])
      for (Neighbour p2 : after_[leaves_.target[leaf]]) {
        Trigram trigram{p0.tag, leaves_.tag[leaf], p2.tag};
        double lexical = weights_.lexical * leaves_.lexical[leaf] + weights_.neighbours * (p0.lexical + p2.lexical);
        scored.push_back({trigram, {0, weights_.tag_trigram * statistics_.log_mutual_information(trigram), lexical}});
      }
    std::ranges::stable_sort(scored, std::greater{}, [](const ScoredTrigram& one) { return one.factors.sum(); });
    return scored;
  }

  // Where no trigram has counts, the rules are alike under all of them, and the best one stands for the rest.
  std::span<const ScoredTrigram> deciding_trigrams(int32_t category, int32_t corner, int32_t parent) {
    std::span<const ScoredTrigram> all = trigrams(corner);
    return statistics_.has_counts(leaves_.tag[corner], parent, category) ? all : all.first(1);
  }

  const Statistics& statistics_;
  const Leaves& leaves_;
  Weights weights_;
  std::vector<std::vector<Neighbour>> before_, after_;  // the tags on each side of a node
  std::vector<std::vector<ScoredTrigram>> trigrams_;
  std::vector<std::vector<int32_t>> rules_by_corner_;  // by symbol, sorted by category and rule; filled on demand
  std::vector<bool> has_rules_by_corner_;
  FlatMap<double> raw_scores_;
};

}  // namespace pearl::paper
