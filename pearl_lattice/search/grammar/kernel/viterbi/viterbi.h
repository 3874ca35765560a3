// The best derivation of one short string: CKY over a trie of right-hand sides, so rules share their common starts.
#pragma once

#include <queue>
#include <vector>

#include "kernel/budget.h"
#include "kernel/flat_map.h"
#include "kernel/require.h"

namespace pearl::viterbi {

// Node 0 is the empty start of every rule.
struct Trie {
  struct Edge {
    int32_t symbol, node;
  };
  struct Ending {
    int32_t lhs, rule;
    double log_prob;
  };
  struct Node {
    std::vector<Edge> edges;
    std::vector<Ending> endings;
  };

  Trie(int32_t symbol_count, int32_t terminal_count, const std::vector<int32_t>& lhs,
       const std::vector<int32_t>& rhs_offsets, const std::vector<int32_t>& rhs, const std::vector<double>& log_prob)
      : terminal_count(terminal_count) {
    require_rules(symbol_count, terminal_count, lhs, rhs_offsets, rhs);
    require(log_prob.size() == lhs.size(), "a grammar's columns differ in length");
    first_nodes.assign(symbol_count, -1);
    FlatMap<int32_t> known;
    for (int32_t rule = 0; rule < int32_t(lhs.size()); ++rule) {
      require(log_prob[rule] <= 0, "a rule is likelier than 1");
      int32_t node = 0;
      for (int32_t place = rhs_offsets[rule]; place < rhs_offsets[rule + 1]; ++place) {
        auto [next, is_new] = known.insert(pair_key(node, rhs[place]), int32_t(nodes.size()));
        if (is_new) nodes[node].edges.push_back({rhs[place], *next}), nodes.emplace_back();
        node = *next;
      }
      nodes[node].endings.push_back({lhs[rule], rule, log_prob[rule]});
    }
    for (auto [symbol, node] : nodes[0].edges) first_nodes[symbol] = node;
  }

  int32_t terminal_count;
  std::vector<Node> nodes = std::vector<Node>(1);
  std::vector<int32_t> first_nodes;  // by symbol
};

class Chart {
 public:
  explicit Chart(const Trie& trie)
      : trie_(trie), prefix_of_(trie.nodes.size(), -1), phrase_of_(trie.first_nodes.size(), -1) {}

  // Rules in preorder, with -1 for each word. Empty if there is no derivation, or none within `max_theories`.
  std::vector<int32_t> best(const std::vector<int32_t>& words, int32_t start, double max_theories) {
    require_range(words, 0, trie_.terminal_count, "a word");
    size_t length = words.size();
    checkpoint(length * length * sizeof(Cell));
    cells_.resize(length * length);
    for (size_t last = 0; last < length; ++last)
      for (size_t first = last + 1; first-- > 0;) {
        if (double(theories()) > max_theories) return {};
        checkpoint(bytes_of(cells_, prefixes_, phrases_));
        Cell& cell = cells_[first * length + last];
        cell.first_prefix = int32_t(prefixes_.size()), cell.first_phrase = int32_t(phrases_.size());
        for (size_t cut = first; cut < last; ++cut)
          join(cells_[first * length + cut], cells_[(cut + 1) * length + last]);
        if (first == last) offer({words[first], -1, -1, 0.0});
        close(cell);
      }
    for (int32_t phrase = length ? cells_[length - 1].first_phrase : 0; size_t(phrase) < phrases_.size(); ++phrase)
      if (phrases_[phrase].symbol == start) return derivation(phrase);
    return {};
  }

  size_t theories() const { return prefixes_.size() + phrases_.size(); }

 private:
  struct Prefix {  // the start of some rules: a shorter prefix, or none, and one more phrase
    int32_t node, previous, phrase;
    double score;
  };
  struct Phrase {
    int32_t symbol, rule, prefix;
    double score;
  };
  struct Cell {
    int32_t first_prefix, last_prefix, first_phrase, last_phrase;
  };

  void join(const Cell& left, const Cell& right) {
    if (left.first_prefix == left.last_prefix || right.first_phrase == right.last_phrase) return;
    for (int32_t phrase = right.first_phrase; phrase < right.last_phrase; ++phrase)
      phrase_of_[phrases_[phrase].symbol] = phrase;
    for (int32_t previous = left.first_prefix; previous < left.last_prefix; ++previous)
      for (auto [symbol, node] : trie_.nodes[prefixes_[previous].node].edges) {
        int32_t phrase = phrase_of_[symbol];
        if (phrase < 0) continue;
        Prefix longer{node, previous, phrase, prefixes_[previous].score + phrases_[phrase].score};
        int32_t& held = prefix_of_[node];
        if (held < 0) {
          held = int32_t(prefixes_.size());
          prefixes_.push_back(longer);
        } else if (longer.score > prefixes_[held].score) {
          prefixes_[held] = longer;
        }
      }
    for (int32_t phrase = right.first_phrase; phrase < right.last_phrase; ++phrase)
      phrase_of_[phrases_[phrase].symbol] = -1;
  }

  // Ends the rules that the cell's prefixes spell. Phrases are taken best first, so unary cycles gain nothing.
  void close(Cell& cell) {
    for (int32_t prefix = cell.first_prefix; size_t(prefix) < prefixes_.size(); ++prefix) {
      prefix_of_[prefixes_[prefix].node] = -1;
      end_rules(prefix);
    }
    while (!agenda_.empty()) {
      auto [score, phrase] = agenda_.top();
      agenda_.pop();
      int32_t node = trie_.first_nodes[phrases_[phrase].symbol];
      if (score != phrases_[phrase].score || node < 0) continue;
      prefixes_.push_back({node, -1, phrase, score});
      end_rules(int32_t(prefixes_.size()) - 1);
    }
    cell.last_prefix = int32_t(prefixes_.size()), cell.last_phrase = int32_t(phrases_.size());
    for (int32_t phrase = cell.first_phrase; phrase < cell.last_phrase; ++phrase)
      phrase_of_[phrases_[phrase].symbol] = -1;
  }

  void end_rules(int32_t prefix) {
    for (auto [lhs, rule, log_prob] : trie_.nodes[prefixes_[prefix].node].endings)
      offer({lhs, rule, prefix, prefixes_[prefix].score + log_prob});
  }

  void offer(Phrase phrase) {
    int32_t& held = phrase_of_[phrase.symbol];
    if (held >= 0 && phrase.score <= phrases_[held].score) return;
    if (held < 0) held = int32_t(phrases_.size()), phrases_.emplace_back();
    phrases_[held] = phrase;
    agenda_.emplace(phrase.score, held);
  }

  std::vector<int32_t> derivation(int32_t top) const {
    std::vector<int32_t> steps, pending{top};
    while (!pending.empty()) {
      const Phrase& phrase = phrases_[pending.back()];
      pending.pop_back();
      steps.push_back(phrase.rule);
      for (int32_t prefix = phrase.prefix; prefix >= 0; prefix = prefixes_[prefix].previous)
        pending.push_back(prefixes_[prefix].phrase);
    }
    return steps;
  }

  const Trie& trie_;
  std::vector<Cell> cells_;  // by first and last word
  std::vector<Prefix> prefixes_;
  std::vector<Phrase> phrases_;
  std::vector<int32_t> prefix_of_, phrase_of_;  // by node and by symbol, for the cell in hand; otherwise -1
  std::priority_queue<std::pair<double, int32_t>> agenda_;
};

}  // namespace pearl::viterbi
