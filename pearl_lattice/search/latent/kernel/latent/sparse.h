// For searches that keep single states, and not whole symbols.
#pragma once

#include <numeric>
#include <utility>

#include "model/kernel/latent/grammar.h"

namespace pearl::latent {

// A grammar's rules, found by their children.
struct RulesByChildren {
  struct Entry {
    int32_t parent;
    Block block;
  };

  size_t symbols;
  std::vector<Entry> entries;
  std::vector<int32_t> start;  // by [left][right], where `right` is one past the symbols for a unary rule

  explicit RulesByChildren(const Layout& layout)
      : symbols(layout.skeleton->symbols), start(symbols * (symbols + 1) + 1) {
    const auto& rules = layout.skeleton->rules;
    for (const Rule& rule : rules) ++start[key(rule.left, rule.right)];
    std::partial_sum(start.begin(), start.end(), start.begin());
    entries.resize(rules.size());
    for (size_t r = 0; r < rules.size(); ++r)
      entries[--start[key(rules[r].left, rules[r].right)]] = {rules[r].parent, layout.blocks[r]};
  }

  size_t key(int32_t left, int32_t right) const { return left * (symbols + 1) + (right < 0 ? symbols : right); }
  std::span<const Entry> operator()(int32_t left, int32_t right) const {
    return {entries.data() + start[key(left, right)], entries.data() + start[key(left, right) + 1]};
  }
};

// What a rule gives each state of its parent, for one state of each child: a row of weights, times a factor.
struct Share {
  const float* row;
  float factor;
};

inline Share share_of(const Grammar& grammar, const Block& block, int32_t left, int32_t right) {
  const float* weights = grammar.weights.data() + block.offset;
  if (block.joint) return {weights + (left * block.right_states + right) * block.width(), 1};
  return {weights, weights[block.left_row() + left] * weights[block.right_row() + right]};
}

// Scores for all states, of which few symbols' are in use.
struct Rows {
  explicit Rows(const Layout& of) : layout(of), values(of.all_states()), in_use(of.states.size()) {}
  float* operator[](int32_t symbol) {
    if (!std::exchange(in_use[symbol], true)) used.push_back(symbol);
    return values.data() + layout.state_offset[symbol];
  }
  void clear() {
    for (int32_t symbol : used) {
      for (int i = 0; i < layout.width(symbol); i += LANES) lanes((*this)[symbol] + i) = Lanes{};
      in_use[symbol] = false;
    }
    used.clear();
  }

  const Layout& layout;
  Floats values;
  std::vector<char> in_use;
  std::vector<int32_t> used;
};

}  // namespace pearl::latent
