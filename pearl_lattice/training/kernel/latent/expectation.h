// Inside and outside scores of the latent states on one known tree.
#pragma once

#include "model/kernel/latent/grammar.h"
#include "model/kernel/latent/products.h"

namespace pearl::latent {

// Children come before their parent, and are named by their place in the same tree.
struct Node {
  enum Kind : int32_t { WORD, STAY, RULE };
  int32_t kind, symbol;
  int32_t index;  // of the rule, or of the slot for a word or a stay
  int32_t left;   // for a word: the slot of its spelling class if it is rare, and otherwise -1
  int32_t right;
};

class TreeScores {
 public:
  explicit TreeScores(const Grammar& grammar) : grammar_(grammar), layout_(grammar.layout) {
    const Skeleton& skeleton = *layout_.skeleton;
    Floats totals(layout_.all_states());
    for (int32_t slot = skeleton.first_word_slot(); slot < skeleton.first_class_slot; ++slot) {
      int32_t tag = skeleton.slot_symbol[slot];
      add_scaled(totals.data() + layout_.state_offset[tag], grammar.slot(slot), 1, layout_.width(tag));
    }
    for (int32_t tag = 0; tag < skeleton.symbols; ++tag)
      emitters_.emplace_back(totals.data() + layout_.state_offset[tag], layout_.states[tag], WORD_POOLING);
  }

  // Scores the tree and adds its expected counts. Afterwards inside times outside is each state's posterior.
  void count(std::span<const Node> tree, float* counts) {
    if (sums_.size() < tree.size()) {
      sums_.resize(tree.size());
      inside_.resize(tree.size() * MAX_STATES);
      outside_.resize(tree.size() * MAX_STATES);
    }
    for (size_t n = 0; n < tree.size(); ++n) go_up(tree[n], n);
    size_t top = tree.size() - 1;
    int32_t start = layout_.skeleton->start_slot(tree[top].symbol);
    int width = layout_.width(tree[top].symbol);
    add_scaled(outside(top), grammar_.slot(start), 1 / dot(grammar_.slot(start), inside(top), width), width);
    add_posterior(top, width, counts + layout_.slot_offset[start]);
    for (size_t n = tree.size(); n-- > 0;) go_down(tree[n], n, counts);
  }

  float* inside(size_t node) { return inside_.data() + node * MAX_STATES; }
  float* outside(size_t node) { return outside_.data() + node * MAX_STATES; }

 private:
  void go_up(const Node& node, size_t n) {
    int width = layout_.width(node.symbol);
    float* scores = inside(n);
    if (node.kind == Node::WORD) {
      // A rare word would only confirm whatever state it first got, so it is scored as its spelling class.
      std::copy_n(grammar_.slot(node.left < 0 ? node.index : node.left), width, scores);
      emitters_[node.symbol](scores);
    } else if (node.kind == Node::STAY) {
      for (int i = 0; i < width; i += LANES)
        lanes(scores + i) = lanes(grammar_.slot(node.index) + i) * lanes(inside(node.left) + i);
    } else {
      const float* right = node.right < 0 ? NO_CHILD : inside(node.right);
      rule_inside(layout_.blocks[node.index], grammar_.weights.data(), inside(node.left), right, scores);
    }
    sums_[n] = rescale(scores, width);
    for (int i = 0; i < width; i += LANES) lanes(outside(n) + i) = Lanes{};
  }

  void go_down(const Node& node, size_t n, float* counts) {
    int width = layout_.width(node.symbol);
    if (node.kind != Node::RULE) add_posterior(n, width, counts + layout_.slot_offset[node.index]);
    if (node.kind == Node::WORD) {
      if (node.left >= 0) add_posterior(n, width, counts + layout_.slot_offset[node.left]);
      return;
    }
    alignas(32) float above[MAX_STATES], unused[LANES]{};
    for (int i = 0; i < width; i += LANES) lanes(above + i) = lanes(outside(n) + i) * (1 / sums_[n]);
    if (node.kind == Node::STAY) {
      for (int i = 0; i < width; i += LANES)
        lanes(outside(node.left) + i) = lanes(above + i) * lanes(grammar_.slot(node.index) + i);
      return;
    }
    bool unary = node.right < 0;
    rule_outside<true>(layout_.blocks[node.index], grammar_.weights.data(), inside(node.left),
                       unary ? NO_CHILD : inside(node.right), above, outside(node.left),
                       unary ? unused : outside(node.right), counts);
  }

  void add_posterior(size_t n, int width, float* row) {
    for (int i = 0; i < width; i += LANES) lanes(row + i) += lanes(inside(n) + i) * lanes(outside(n) + i);
  }

  const Grammar& grammar_;
  const Layout& layout_;
  std::vector<Normalizer> emitters_;
  Floats inside_, outside_;
  std::vector<float> sums_;
};

}  // namespace pearl::latent
