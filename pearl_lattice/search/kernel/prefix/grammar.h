// A grammar compiled for prefix parsing: its rules as one minimal automaton, and the closures over their corners.
#pragma once

#include <mutex>

#include "frame.h"
#include "rules.h"

namespace pearl::prefix {

struct Arc {
  int32_t symbol, node;
  double weight;
};

// A place where some symbol stands in a rule of `parent`, and the node that follows it.
struct Use {
  int32_t parent, node;
  double weight;
};
using Uses = std::vector<std::pair<int32_t, Use>>;

// The ways up from a finished symbol: into a parent that is then finished too, or into one that goes on.
struct Ascent {
  Closure finishing;
  Rows<Use> continuing;

  Ascent() = default;
  Ascent(size_t symbol_count, const Uses& uses) {
    Links links;
    Uses others;
    for (const auto& [symbol, use] : uses) {
      if (use.node == DONE) links.push_back({symbol, {use.parent, use.weight}});
      else others.push_back({symbol, use});
    }
    finishing = {symbol_count, links};
    continuing = {symbol_count, others};
  }
};

inline Closure descent(size_t symbol_count, const Uses& uses) {
  Links links;
  for (const auto& [symbol, use] : uses) links.push_back({use.parent, {symbol, use.weight}});
  return {symbol_count, links};
}

// A position drawn from all the sentences of the language.
struct Anywhere {
  Ascent ascent;
  FrameRef frame;    // its `forward` is each symbol's expected count in a sentence
  double words = 0;  // the expected length of a sentence
};

class Grammar {
 public:
  const int32_t symbol_count, terminal_count, start;
  Rows<Arc> arcs;                    // by node, nonterminals first. Rests of rules that are alike are one node
  Rows<Link> first_words;            // by nonterminal: the terminals that begin its rules
  Closure left_corners;              // from a nonterminal down to those that begin it
  Rows<Uses::value_type> entrances;  // by component of left corners: the rules outside it that its members begin
  Ascent from_word, in_loop;
  int32_t start_node = DONE;  // stays DONE if the language has no sentence with words

  explicit Grammar(const Rules& rules)
      : symbol_count(rules.symbol_count), terminal_count(rules.terminal_count), start(rules.start) {
    Uses first = build_automaton(rules), phrases, looping;
    Links words;
    for (const auto& [symbol, use] : first) {
      if (symbol < terminal_count) words.push_back({use.parent, {symbol, use.weight}});
      else phrases.push_back({symbol, use});
      if (use.parent == start) start_node = node_of({{start, DONE, 1.0}});
    }
    first_words = {size_t(symbol_count), words};
    left_corners = descent(symbol_count, phrases);
    std::vector<std::pair<int32_t, Uses::value_type>> entering;
    for (const auto& cell : phrases) {
      int32_t component = left_corners.component(cell.first);
      if (component == left_corners.component(cell.second.parent)) looping.push_back(cell);
      else entering.push_back({component, cell});
    }
    entrances = {size_t(symbol_count), entering};
    from_word = {size_t(symbol_count), first};
    in_loop = {size_t(symbol_count), looping};
    nodes_ = {};
  }

  const Anywhere& anywhere() const {
    std::lock_guard lock(anywhere_mutex_);
    if (!anywhere_.frame) anywhere_ = build_anywhere();
    return anywhere_;
  }

 private:
  struct Branch {
    int32_t parent, symbol, lhs, node = DONE;
    double ending = 0, continuing = 0;
  };

  // A trie of each symbol's rules, whose first branches are the symbols themselves.
  std::vector<Branch> trie_of(const Rules& rules) const {
    std::vector<Branch> trie(symbol_count);
    FlatMap<int32_t> children;
    for (size_t rule = 0; rule < rules.size(); ++rule) {
      if (rules.weight[rule] == 0) continue;
      int32_t at = rules.lhs[rule];
      for (int32_t symbol : rules.children(rule)) {
        trie[at].continuing += rules.weight[rule];
        auto [child, fresh] = children.insert(pair_key(at, symbol), int32_t(trie.size()));
        if (fresh) trie.push_back({at, symbol, rules.lhs[rule]});
        at = *child;
      }
      trie[at].ending += rules.weight[rule];
    }
    return trie;
  }

  // Merges the tries from their leaves up, and returns the uses that begin a rule.
  Uses build_automaton(const Rules& rules) {
    std::vector<Branch> trie = trie_of(rules);
    std::vector<std::vector<Arc>> leaving(trie.size());
    Uses first;
    arcs.end_row();
    for (int32_t at = int32_t(trie.size()) - 1; at >= symbol_count; --at) {
      const Branch& branch = trie[at];
      auto add = [&](int32_t node, double weight) {
        uses_.push_back({branch.symbol, {branch.lhs, node, weight}});
        if (branch.parent < symbol_count) first.push_back(uses_.back());
        else leaving[branch.parent].push_back({branch.symbol, node, weight / trie[branch.parent].continuing});
      };
      if (branch.ending > 0) add(DONE, branch.ending);
      if (branch.continuing > 0) add(node_of(std::move(leaving[at])), branch.continuing);
    }
    return first;
  }

  int32_t node_of(std::vector<Arc> leaving) {
    std::ranges::sort(leaving, {}, [](const Arc& arc) { return std::pair(-arc.symbol, arc.node); });
    uint64_t digest = 0;
    for (const Arc& arc : leaving) digest = mix(mix(digest, pair_key(arc.symbol, arc.node)), weight_key(arc.weight));
    auto [node, fresh] = nodes_.insert(digest, int32_t(arcs.size()));
    if (fresh) {
      for (const Arc& arc : leaving) arcs.add(arc);
      arcs.end_row();
    }
    return *node;
  }

  Anywhere build_anywhere() const {
    Uses uses = uses_;
    Closure below = descent(symbol_count, uses);
    // A critical grammar's sentences have no finite mean length. Discounting depth gives them one.
    for (double discount = 0.99; below.greatest_loop() > 1 - 1e-5; discount *= discount) {
      for (auto& cell : uses) cell.second.weight = floored(cell.second.weight * discount);
      below = descent(symbol_count, uses);
    }
    Masses counts(symbol_count);
    Agenda agenda(symbol_count);
    counts.add(start, 1);
    below.spread(counts, agenda);
    for (double& count : counts.values) count = std::min(count, 1 / TINY);
    std::erase_if(uses, [&](const auto& cell) { return counts[cell.second.parent] == 0; });
    double words = std::accumulate(counts.values.begin(), counts.values.begin() + terminal_count, 0.0);
    Bag bag;
    bag.add(DONE, {}, 1, start);
    return {{size_t(symbol_count), uses}, bag.seal(0, counts.values, true), words};
  }

  Uses uses_;
  FlatMap<int32_t> nodes_;
  mutable std::mutex anywhere_mutex_;
  mutable Anywhere anywhere_;
};

}  // namespace pearl::prefix
