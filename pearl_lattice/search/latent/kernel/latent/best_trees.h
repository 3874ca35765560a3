// The best derivations in a forest, given a score for each edge (Huang and Chiang 2005, algorithm 2).
#pragma once

#include <queue>

#include "forest.h"

namespace pearl::latent {

struct Derivation {
  double score;
  std::vector<int32_t> steps;  // children first: an edge's kind and index, and its item's symbol, start and end
};

// What each word gains by depending on each other. Of a rule's two children, the labelled one is the dependent.
struct Arcs {
  const float* boosts = nullptr;  // [dependent][head]; may be null
  int32_t words = 0, labels = 0;
};

class BestTrees {
 public:
  BestTrees(const Forest& forest, const std::vector<double>& edge_scores, Arcs arcs, size_t count)
      : forest_(forest), edge_scores_(edge_scores), arcs_(arcs), best_(forest.items.size()) {
    size_t wanted = arcs.boosts ? std::max(count, HEAD_BEAM) : count;
    size_t affordable = std::min(wanted, std::max(HEAD_BEAM, MAX_CHOICES / forest.order.size()));
    for (size_t n = forest.order.size(); n-- > 0;) {
      checkpoint();
      const Item& item = forest.items[forest.order[n]];
      rank(forest.order[n], item.start == 0 && item.end == arcs.words ? wanted : affordable);
    }
    best_[forest.order.front()].resize(std::min(count, best_[forest.order.front()].size()));
  }

  std::vector<Derivation> derivations() const {
    std::vector<Derivation> found;
    int32_t root = forest_.order.front();
    for (size_t rank = 0; rank < best_[root].size(); ++rank) {
      found.push_back({best_[root][rank].score, {}});
      write(root, int32_t(rank), found.back().steps);
    }
    return found;
  }

 private:
  // An arc's score depends on the heads below it, so an item's runners-up may win further up.
  static constexpr size_t HEAD_BEAM = 8;
  // In a large forest only the items over the whole input keep every tree asked for, and the order is approximate.
  static constexpr size_t MAX_CHOICES = 1 << 20;

  struct Choice {
    double score;
    int32_t edge, left_rank, right_rank, head;
    bool operator<(const Choice& other) const { return score < other.score; }
  };

  void rank(int32_t item, size_t count) {
    std::priority_queue<Choice> queue;
    auto offer = [&](int32_t index, int32_t left_rank, int32_t right_rank) {
      const Edge& edge = forest_.edges[index];
      double score = edge_scores_[index];
      for (auto [child, rank] : {std::pair(edge.left, left_rank), std::pair(edge.right, right_rank)}) {
        if (size_t(rank) >= (child < 0 ? 1 : best_[child].size())) return;
        if (child >= 0) score += best_[child][rank].score;
      }
      int32_t head = edge.left < 0 ? forest_.items[item].start : best_[edge.left][left_rank].head;
      if (arcs_.boosts && edge.kind == Edge::RULE && edge.right >= 0) {
        int32_t dependent = best_[edge.right][right_rank].head;
        if (forest_.items[edge.left].symbol < arcs_.labels) std::swap(head, dependent);
        score += arcs_.boosts[size_t(dependent) * arcs_.words + head];
      }
      queue.push({score, index, left_rank, right_rank, head});
    };
    for (int32_t edge = forest_.items[item].first_edge; edge < forest_.items[item].last_edge; ++edge) offer(edge, 0, 0);
    while (!queue.empty() && best_[item].size() < count) {
      Choice choice = queue.top();
      queue.pop();
      best_[item].push_back(choice);
      offer(choice.edge, choice.left_rank, choice.right_rank + 1);
      if (choice.right_rank == 0) offer(choice.edge, choice.left_rank + 1, 0);  // so that each pair is offered once
    }
    std::stable_sort(best_[item].rbegin(), best_[item].rend());
  }

  void write(int32_t index, int32_t rank, std::vector<int32_t>& steps) const {
    if (index < 0) return;
    const Choice& choice = best_[index][rank];
    const Edge& edge = forest_.edges[choice.edge];
    if (edge.kind == Edge::PIECE) write(edge.right, choice.right_rank, steps);
    write(edge.left, choice.left_rank, steps);
    if (edge.kind != Edge::PIECE) write(edge.right, choice.right_rank, steps);
    const Item& item = forest_.items[edge.kind == Edge::PIECE ? edge.left : index];
    if (edge.kind != Edge::STAY) steps.insert(steps.end(), {edge.kind, edge.index, item.symbol, item.start, item.end});
  }

  const Forest& forest_;
  const std::vector<double>& edge_scores_;
  Arcs arcs_;
  std::vector<std::vector<Choice>> best_;
};

}  // namespace pearl::latent
