// Raw scores over one input: each is a maximum over the tag trigrams that the neighbouring words allow.
#pragma once

#include <algorithm>
#include <vector>

#include "kernel/log_space.h"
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

class Scorer {
 public:
  Scorer(const Statistics& statistics, const Leaves& leaves)
      : statistics_(statistics),
        leaves_(leaves),
        before_(leaves.node_regret.size()),
        after_(leaves.node_regret.size()),
        trigrams_(leaves.tag.size()) {
    for (size_t leaf = 0; leaf < leaves.tag.size(); ++leaf) {
      before_[leaves.target[leaf]].push_back(leaves.tag[leaf]);
      after_[leaves.source[leaf]].push_back(leaves.tag[leaf]);
    }
    for (size_t node = 0; node < before_.size(); ++node) {
      if (node == 0 || leaves.edges_everywhere) before_[node].push_back(statistics.edge());
      if (node + 1 == after_.size() || leaves.edges_everywhere) after_[node].push_back(statistics.edge());
      for (auto* tags : {&before_[node], &after_[node]}) {
        std::sort(tags->begin(), tags->end());
        tags->erase(std::unique(tags->begin(), tags->end()), tags->end());
      }
    }
  }

  // The raw score of a lexical theory, which has no rule to be unsure of.
  double lexical(int32_t leaf) { return on_grid(trigrams(leaf).front().score); }

  // Calls `visit(rule, raw score)` for the rules seen in some context here, and returns the raw score of the others.
  template <class Visit>
  double predictions(int32_t category, int32_t corner, int32_t parent, Visit visit) {
    if (!statistics_.has_counts(leaves_.tag[corner], parent, category))
      return on_grid(statistics_.unseen_log_prob(category) + trigrams(corner).front().score);
    double unseen = kImpossible;
    for (const auto& [trigram, score] : trigrams(corner)) {
      Distribution rules = statistics_.rules_given(trigram, parent, category);
      unseen = std::max(unseen, rules.unseen_log_prob + score);
      for (auto [rule, log_prob] : rules.seen) visit(rule, on_grid(log_prob + score));
    }
    return on_grid(unseen);
  }

  // The raw score of a rule that begins with the leaf `corner`, under one parent rule.
  double raw(int32_t rule, int32_t corner, int32_t parent) {
    int32_t category = statistics_.lhs(rule);
    if (!statistics_.has_counts(leaves_.tag[corner], parent, category))
      return on_grid(statistics_.unseen_log_prob(category) + trigrams(corner).front().score);
    auto [best, is_new] = raw_scores_.insert(mix(mix(0, pair_key(rule, corner)), parent), kImpossible);
    if (!is_new) return *best;
    Factors parts = factors(rule, corner, parent);
    return *best = on_grid(parts.rule + parts.trigram);
  }

  // The two factors of a raw score, at the trigram where their product is largest.
  struct Factors {
    double rule, trigram;
  };
  Factors factors(int32_t rule, int32_t corner, int32_t parent) {
    Factors best{kImpossible, 0};
    for (const auto& [trigram, score] : trigrams(corner)) {
      Distribution rules = statistics_.rules_given(trigram, parent, statistics_.lhs(rule));
      auto seen = std::ranges::lower_bound(rules.seen, rule, {}, &Distribution::Seen::rule);
      double log_prob = seen != rules.seen.end() && seen->rule == rule ? seen->log_prob : rules.unseen_log_prob;
      if (log_prob + score > best.rule + best.trigram) best = {log_prob, score};
    }
    return best;
  }

 private:
  struct ScoredTrigram {
    Trigram trigram;
    double score;  // mutual information and lexical probability
  };

  // The trigrams centred on a leaf, the best one first.
  const std::vector<ScoredTrigram>& trigrams(int32_t leaf) {
    std::vector<ScoredTrigram>& scored = trigrams_[leaf];
    if (!scored.empty()) return scored;
    for (int32_t p0 : before_[leaves_.source[leaf]])
      for (int32_t p2 : after_[leaves_.target[leaf]]) {
        Trigram trigram{p0, leaves_.tag[leaf], p2};
        scored.push_back({trigram, statistics_.log_mutual_information(trigram) + leaves_.lexical[leaf]});
        if (scored.back().score > scored.front().score) std::swap(scored.front(), scored.back());
      }
    return scored;
  }

  const Statistics& statistics_;
  const Leaves& leaves_;
  std::vector<std::vector<int32_t>> before_, after_;  // the tags on each side of a node
  std::vector<std::vector<ScoredTrigram>> trigrams_;
  FlatMap<double> raw_scores_;
};

}  // namespace pearl::paper
