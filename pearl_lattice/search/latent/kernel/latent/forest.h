// The theories that survive pruning, as a graph that finer grammars score again.
#pragma once

#include <utility>

#include "kernel/budget.h"
#include "kernel/log_space.h"
#include "lexicon.h"
#include "model/kernel/latent/products.h"

namespace pearl::latent {

// A word under a tag, or an idiom under any category.
struct Leaf {
  int32_t start, end;
  Tagging tagging;
  bool idiom;  // every state emits it alike
  float log_boost;
};

// What the input is parsed as: one piece or a run of pieces, each a sentence or a phrase.
struct Goal {
  float sentence_weight;
  float phrase_weight;
  int32_t category;  // the only phrase that may be a piece; -1 for all
  bool many;
  int32_t first_hidden = 0, first_tag = 0;  // the symbols between these are scaffolding, which is no phrase

  void weigh(const Grammar& grammar, int32_t symbol, float* row) const {
    bool allowed = category >= 0 ? symbol == category : symbol < first_hidden || symbol >= first_tag;
    int width = grammar.layout.width(symbol);
    std::fill_n(row, width, 0.0f);
    add_scaled(row, grammar.slot(grammar.layout.skeleton->start_slot(symbol)), sentence_weight, width);
    if (allowed) add_scaled(row, grammar.share(symbol), phrase_weight * grammar.frequency[symbol], width);
  }
};

struct Edge {
  enum Kind : int32_t { LEAF, STAY, RULE, PIECE };  // PIECE: the left item is a piece, the right those before it
  int32_t kind, index;
  int32_t left, right;  // items, or -1
  float log_boost;
  float posterior;
};

struct Item {
  int32_t symbol;  // -1 for the run of pieces that ends at `end`
  int32_t start, end;
  int32_t first_edge = 0, last_edge = 0;
  float posterior = 0;
};

struct Forest {
  std::vector<Item> items;
  std::vector<Edge> edges;
  std::vector<int32_t> order;  // the live items, parents first; empty if there is no parse

  std::span<Edge> edges_of(int32_t item) {
    return {edges.data() + items[item].first_edge, edges.data() + items[item].last_edge};
  }

  // Drops the unlikely edges, but never an item's best, so that a parse remains.
  void prune(float threshold) {
    std::vector<char> live(items.size());
    live[order.front()] = true;
    std::erase_if(order, [&](int32_t item) {
      if (!live[item]) return true;
      float best = 0;
      for (const Edge& edge : edges_of(item)) best = std::max(best, edge.posterior);
      int32_t kept = items[item].first_edge;
      for (const Edge& edge : edges_of(item)) {
        if (edge.posterior < std::min(best, threshold)) continue;
        if (edge.left >= 0) live[edge.left] = true;
        if (edge.right >= 0) live[edge.right] = true;
        edges[kept++] = edge;
      }
      items[item].last_edge = kept;
      return false;
    });
  }
};

// Inside and outside scores of one grammar's states over a forest. A row sums to 1 and has a log scale beside it.
class ForestScores {
 public:
  void find_posteriors(Forest& forest, const Expert& expert, const std::vector<Leaf>& leaves, const Goal& goal) {
    allocate(forest, expert.grammar.layout);
    outside_[item_row_[forest.order.front()]] = 1;
    vectorized([&] {
      for (size_t n = forest.order.size(); n-- > 0;) go_up(forest, forest.order[n], expert, leaves, goal);
      for (int32_t item : forest.order) go_down(forest, item, expert.grammar, goal);
    });
  }

 private:
  static constexpr float NEGLIGIBLE = 1e-9f;

  static int width_of(const Item& item, const Layout& layout) {
    return item.symbol < 0 ? LANES : layout.width(item.symbol);
  }
  const float* in(int32_t item) const { return item < 0 ? NO_CHILD : inside_.data() + item_row_[item]; }
  double scale(int32_t item) const { return item < 0 ? 0 : item_scale_[item]; }

  void allocate(const Forest& forest, const Layout& layout) {
    item_row_.resize(forest.items.size());
    item_scale_.resize(forest.items.size());
    edge_rows_.resize(forest.items.size());
    edge_scale_.resize(forest.edges.size());
    size_t item_rows = 0, edge_rows = 0;
    for (int32_t index : forest.order) {
      const Item& item = forest.items[index];
      item_row_[index] = item_rows;
      edge_rows_[index] = edge_rows;
      item_rows += width_of(item, layout);
      edge_rows += size_t(width_of(item, layout)) * (item.last_edge - item.first_edge);
    }
    checkpoint((2 * item_rows + edge_rows) * sizeof(float));
    inside_.assign(item_rows, 0);
    outside_.assign(item_rows, 0);
    if (by_edge_.size() < edge_rows) by_edge_.resize(edge_rows);
  }

  void go_up(const Forest& forest, int32_t index, const Expert& expert, const std::vector<Leaf>& leaves,
             const Goal& goal) {
    const Item& item = forest.items[index];
    int width = width_of(item, expert.grammar.layout);
    float *first_row = by_edge_.data() + edge_rows_[index], *row = first_row, *sum = inside_.data() + item_row_[index];
    double largest = kImpossible;
    for (int32_t e = item.first_edge; e < item.last_edge; ++e, row += width) {
      const Edge& edge = forest.edges[e];
      apply(forest, item, edge, expert, leaves, goal, row);
      edge_scale_[e] = scale(edge.left) + scale(edge.right) + edge.log_boost;
      largest = std::max(largest, edge_scale_[e]);
    }
    item_scale_[index] = kImpossible;
    if (largest == kImpossible) return;
    row = first_row;
    for (int32_t e = item.first_edge; e < item.last_edge; ++e, row += width)
      add_scaled(sum, row, edge_scale_[e] == largest ? 1 : std::exp(float(edge_scale_[e] - largest)), width);
    item_scale_[index] = largest + std::log(rescale(sum, width));
  }

  void apply(const Forest& forest, const Item& item, const Edge& edge, const Expert& expert,
             const std::vector<Leaf>& leaves, const Goal& goal, float* row) const {
    const Grammar& grammar = expert.grammar;
    int width = width_of(item, grammar.layout);
    if (edge.kind == Edge::RULE) {
      rule_inside(grammar.layout.blocks[edge.index], grammar.weights.data(), in(edge.left), in(edge.right), row);
    } else if (edge.kind == Edge::STAY) {
      for (int i = 0; i < width; i += LANES)
        lanes(row + i) = lanes(grammar.slot(edge.index) + i) * lanes(in(edge.left) + i);
    } else if (edge.kind == Edge::PIECE) {
      alignas(32) float weights[MAX_STATES];
      int32_t symbol = forest.items[edge.left].symbol;
      goal.weigh(grammar, symbol, weights);
      lanes(row) = Lanes{dot(weights, in(edge.left), grammar.layout.width(symbol))};
    } else if (leaves[edge.index].idiom) {
      for (int state = 0; state < width; ++state) row[state] = state < grammar.layout.states[item.symbol];
    } else {
      expert.lexicon.emit(leaves[edge.index].tagging, row);
    }
  }

  void go_down(Forest& forest, int32_t index, const Grammar& grammar, const Goal& goal) {
    const Item& item = forest.items[index];
    int width = width_of(item, grammar.layout);
    const float *row = by_edge_.data() + edge_rows_[index], *outside = outside_.data() + item_row_[index];
    alignas(32) float above[MAX_STATES], weights[MAX_STATES], unused[LANES]{};
    auto out = [&](int32_t child) { return child < 0 ? unused : outside_.data() + item_row_[child]; };
    for (int32_t e = item.first_edge; e < item.last_edge; ++e, row += width) {
      Edge& edge = forest.edges[e];
      float factor = item_scale_[index] == kImpossible ? 0 : std::exp(float(edge_scale_[e] - item_scale_[index]));
      edge.posterior = factor * dot(outside, row, width);
      if (edge.kind == Edge::LEAF || !(edge.posterior > NEGLIGIBLE)) continue;
      for (int i = 0; i < width; i += LANES) lanes(above + i) = factor * lanes(outside + i);
      if (edge.kind == Edge::RULE) {
        rule_outside<false>(grammar.layout.blocks[edge.index], grammar.weights.data(), in(edge.left), in(edge.right),
                            above, out(edge.left), out(edge.right));
      } else if (edge.kind == Edge::STAY) {
        for (int i = 0; i < width; i += LANES)
          lanes(out(edge.left) + i) += lanes(above + i) * lanes(grammar.slot(edge.index) + i);
      } else {
        int32_t symbol = forest.items[edge.left].symbol;
        goal.weigh(grammar, symbol, weights);
        add_scaled(out(edge.left), weights, above[0], grammar.layout.width(symbol));
        out(edge.right)[0] += edge.posterior;
      }
    }
  }

  Floats inside_, outside_, by_edge_;
  std::vector<size_t> item_row_, edge_rows_;
  std::vector<double> item_scale_, edge_scale_;
};

}  // namespace pearl::latent
