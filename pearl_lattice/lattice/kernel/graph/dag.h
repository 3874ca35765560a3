// The graph that every stage of the search reads and writes, and pruning by regret.
#pragma once

#include <cstdint>
#include <vector>

#include "kernel/budget.h"
#include "kernel/log_space.h"

namespace pearl {

constexpr int32_t kNone = -1;

struct Edge {
  int32_t from, to;
  int32_t word;    // an id that follows from the spelling alone, or kNone for an empty step
  int32_t origin;  // what the edge was made from, in a table that its maker keeps
  double score;

  bool operator==(const Edge&) const = default;
};

// Edges run from lower to higher nodes and are sorted by `to`. Paths start at node 0 and stop at the last node,
// which only empty edges enter.
struct Dag {
  int32_t nodes = 0;
  std::vector<Edge> edges;

  int32_t end() const { return nodes - 1; }

  // The best score from the start to each node.
  std::vector<double> forward() const {
    std::vector<double> best(nodes, kImpossible);
    best[0] = 0;
    for (const Edge& edge : edges) best[edge.to] = std::max(best[edge.to], best[edge.from] + edge.score);
    return best;
  }

  // The best score from each node to the end.
  std::vector<double> backward() const {
    std::vector<double> best(nodes, kImpossible);
    best[end()] = 0;
    for (auto edge = edges.rbegin(); edge != edges.rend(); ++edge)
      best[edge->from] = std::max(best[edge->from], edge->score + best[edge->to]);
    return best;
  }

  // The last edge of the best path to each node.
  std::vector<int32_t> best_entries(const std::vector<double>& forward) const {
    std::vector<int32_t> entry(nodes, kNone);
    for (size_t index = 0; index < edges.size(); ++index) {
      const Edge& edge = edges[index];
      if (entry[edge.to] == kNone && forward[edge.from] + edge.score == forward[edge.to]) entry[edge.to] = index;
    }
    return entry;
  }

  std::vector<int32_t> best_path(const std::vector<double>& forward) const {
    std::vector<int32_t> entry = best_entries(forward), path;
    for (int32_t node = end(); entry[node] != kNone; node = edges[entry[node]].from) path.push_back(entry[node]);
    std::reverse(path.begin(), path.end());
    return path;
  }

  // The kept edges that lie on a whole path.
  Dag keeping(std::vector<char> kept) const {
    std::vector<char> reached(nodes, false), useful(nodes, false);
    reached[0] = useful[end()] = true;
    for (size_t index = 0; index < edges.size(); ++index)
      if ((kept[index] = kept[index] && reached[edges[index].from])) reached[edges[index].to] = true;
    for (size_t index = edges.size(); index--;)
      if ((kept[index] = kept[index] && useful[edges[index].to])) useful[edges[index].from] = true;
    useful[0] = true;
    Dag result;
    std::vector<int32_t> number(nodes);
    for (int32_t node = 0; node < nodes; ++node)
      if (useful[node]) number[node] = result.nodes++;
    result.edges.reserve(std::ranges::count(kept, true));
    for (size_t index = 0; index < edges.size(); ++index) {
      if (!kept[index]) continue;
      Edge edge = edges[index];
      result.edges.push_back({number[edge.from], number[edge.to], edge.word, edge.origin, edge.score});
    }
    return result;
  }
};

// How much of a graph to keep.
struct Beam {
  double nats;
  double edges_per_word;
  double end_share = 1;  // of that room, in the last window
};

// Regret: the best whole path through an edge, against the best path of all.
//
// Counts are kept by window, a few words of the best path at a time. Cost then stays in proportion to length, and what
// is kept early in a lattice does not change as more of it arrives.
struct Regrets {
  static constexpr int kWindowWords = 3;

  const Dag& dag;
  std::vector<double> forward, backward;
  std::vector<int32_t> best_path;

  explicit Regrets(const Dag& dag)
      : dag(dag), forward(dag.forward()), backward(dag.backward()), best_path(dag.best_path(forward)) {
    checkpoint(bytes_of(dag.edges, forward, backward));
  }

  // Calls `visit(edges, words)` for each window. Each edge within `nats` is a key whose low half is its index, and keys
  // sort by regret, rounded so that the order of additions leaves no trace.
  template <class Visit>
  void each_window(double nats, double end_share, Visit visit) const {
    std::vector<uint64_t> keys;
    size_t index = 0;
    auto close = [&](int32_t last_node, double words) {
      keys.clear();
      for (; index < dag.edges.size() && dag.edges[index].to <= last_node; ++index) {
        const Edge& edge = dag.edges[index];
        double regret = backward[0] - (forward[edge.from] + edge.score + backward[edge.to]);
        if (regret <= nats && regret < INFINITY)
          keys.push_back(uint64_t(std::min(regret * 1024 + 0.5, 4e9)) << 32 | index);
      }
      visit(keys, words);
    };
    int words = 0;
    for (int32_t on_path : best_path)
      if (dag.edges[on_path].word != kNone && words++ == kWindowWords)
        close(dag.edges[on_path].from, kWindowWords), words = 1;
    close(dag.end(), (words + kWindowWords) * end_share);  // ends are hard, and so are short utterances
  }
};

// Marks the edges of least regret.
inline std::vector<char> within(const Dag& dag, Beam beam) {
  Regrets regrets(dag);
  std::vector<char> kept(dag.edges.size(), false);
  for (int32_t index : regrets.best_path) kept[index] = true;
  regrets.each_window(beam.nats, beam.end_share, [&](std::vector<uint64_t>& keys, double words) {
    if (double room = words * beam.edges_per_word; room < double(keys.size())) {
      std::nth_element(keys.begin(), keys.begin() + size_t(room), keys.end());
      keys.resize(size_t(room));
    }
    for (uint64_t key : keys) kept[uint32_t(key)] = true;
  });
  return kept;
}

inline Dag prune(const Dag& dag, Beam beam) { return dag.keeping(within(dag, beam)); }

// Forward-backward: the share of all paths' probability that passes through each edge.
inline std::vector<double> posteriors(const Dag& dag) {
  std::vector<double> forward(dag.nodes, kImpossible), backward = forward, shares;
  forward[0] = backward[dag.end()] = 0;
  for (const Edge& edge : dag.edges) forward[edge.to] = log_add(forward[edge.to], forward[edge.from] + edge.score);
  for (auto edge = dag.edges.rbegin(); edge != dag.edges.rend(); ++edge)
    backward[edge->from] = log_add(backward[edge->from], edge->score + backward[edge->to]);
  for (const Edge& edge : dag.edges)
    shares.push_back(std::exp(forward[edge.from] + edge.score + backward[edge.to] - backward[0]));
  return shares;
}

}  // namespace pearl
