// Expected counts of a treebank grammar whose symbols are split into latent states.
#pragma once

#include <bit>
#include <memory>
#include <span>

#include "kernel/lanes.h"
#include "kernel/require.h"

namespace pearl::latent {

constexpr int MAX_STATES = 64;
constexpr int MAX_SYMBOLS = 2048;
constexpr size_t MAX_COUNTS = size_t(1) << 28;

// A unary rule has no right child, and stands for a whole chain of labels over one span.
struct Rule {
  int32_t parent, left, right;
  bool joint;  // frequent enough for a count of every triple of states; other rules count each symbol's alone
  bool unary() const { return right < 0; }
};

// The unsplit grammar. Besides rules it has slots, each a count for every state of one symbol: first how often each
// symbol starts a tree, then how often it stays as it is instead of taking a unary rule, then the tags of each word,
// then the tags of each spelling class of rare words.
struct Skeleton {
  int32_t symbols;
  std::vector<Rule> rules;
  std::vector<int32_t> slot_symbol;
  int32_t first_class_slot;

  Skeleton(int32_t symbol_count, const std::vector<int32_t>& rule_rows, const std::vector<int32_t>& word_tags,
           const std::vector<int32_t>& class_tags)
      : symbols(symbol_count) {
    require(symbols > 0 && symbols <= MAX_SYMBOLS && rule_rows.size() % 4 == 0, "the latent grammar has a bad size");
    require_range(rule_rows, -1, std::max(symbols, 2), "a latent rule");
    require_range(word_tags, 0, symbols, "a word's tag");
    require_range(class_tags, 0, symbols, "a spelling's tag");
    for (size_t i = 0; i < rule_rows.size(); i += 4) {
      Rule rule{rule_rows[i], rule_rows[i + 1], rule_rows[i + 2], rule_rows[i + 3] > 0};
      require(std::min(rule.parent, rule.left) >= 0 && std::max({rule.parent, rule.left, rule.right}) < symbols,
              "a latent rule is out of range");
      rules.push_back(rule);
    }
    for (int32_t slot = 0; slot < 2 * symbols; ++slot) slot_symbol.push_back(slot % symbols);
    slot_symbol.insert(slot_symbol.end(), word_tags.begin(), word_tags.end());
    first_class_slot = int32_t(slot_symbol.size());
    slot_symbol.insert(slot_symbol.end(), class_tags.begin(), class_tags.end());
  }

  int32_t start_slot(int32_t symbol) const { return symbol; }
  int32_t stay_slot(int32_t symbol) const { return symbols + symbol; }
  int32_t first_word_slot() const { return 2 * symbols; }
};

// Where a rule's numbers lie. A joint rule has a row over the parent's states for each pair of children's states.
// Any other has three rows: the parent's states, the left child's and the right child's. Rows are padded with zeros.
struct Block {
  size_t offset;
  int parent_states, left_states, right_states;
  bool joint;

  int width() const { return padded(parent_states); }
  int pairs() const { return left_states * right_states; }
  int left_row() const { return width(); }
  int right_row() const { return width() + padded(left_states); }
  int size() const { return joint ? pairs() * width() : right_row() + padded(right_states); }
};

// Where everything lies in one flat array, given how many states each symbol has.
struct Layout {
  std::shared_ptr<const Skeleton> skeleton;
  std::vector<int32_t> states;
  std::vector<size_t> state_offset;  // of each symbol's row in a table over all states
  std::vector<Block> blocks;
  std::vector<size_t> slot_offset;
  size_t size = 0;

  Layout(std::shared_ptr<const Skeleton> unsplit, std::vector<int32_t> state_counts)
      : skeleton(std::move(unsplit)), states(std::move(state_counts)), state_offset{0} {
    require(states.size() == size_t(skeleton->symbols), "each symbol needs a number of states");
    require_range(states, 1, MAX_STATES + 1, "a number of states");
    for (int32_t count : states) state_offset.push_back(state_offset.back() + padded(count));
    for (const Rule& rule : skeleton->rules) {
      blocks.push_back(
          {size, states[rule.parent], states[rule.left], rule.unary() ? 1 : states[rule.right], rule.joint});
      size += blocks.back().size();
    }
    for (int32_t symbol : skeleton->slot_symbol) {
      slot_offset.push_back(size);
      size += width(symbol);
    }
    require(size <= MAX_COUNTS, "the latent grammar is too large");
  }

  int width(int32_t symbol) const { return padded(states[symbol]); }
  size_t all_states() const { return state_offset.back(); }
};

// A count in one byte: a float with three bits of mantissa. Counts under 1/64 become zero.
constexpr uint32_t CODE_BIAS = (127 - 6) * 8 - 1;

inline uint8_t encode_count(float count) {
  uint32_t rounded = (std::bit_cast<uint32_t>(count) + (1 << 19)) >> 20;
  return uint8_t(std::clamp<uint32_t>(rounded, CODE_BIAS, CODE_BIAS + 255) - CODE_BIAS);
}

inline float decode_count(uint8_t code) { return code ? std::bit_cast<float>((code + CODE_BIAS) << 20) : 0; }

}  // namespace pearl::latent
