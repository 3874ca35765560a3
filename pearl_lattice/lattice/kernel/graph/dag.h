// The graph that every stage of the search reads and writes, and pruning by regret.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace pearl {

constexpr double kImpossible = -std::numeric_limits<double>::infinity();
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

  // The kept edges that lie on a whole path. `old_nodes` receives each remaining node's former number.
  Dag keeping(std::vector<char> kept, std::vector<int32_t>* old_nodes = nullptr) const {
    std::vector<char> reached(nodes, false), useful(nodes, false);
    reached[0] = useful[end()] = true;
    for (size_t index = 0; index < edges.size(); ++index)
      if ((kept[index] = kept[index] && reached[edges[index].from])) reached[edges[index].to] = true;
    for (size_t index = edges.size(); index--;)
      if ((kept[index] = kept[index] && useful[edges[index].to])) useful[edges[index].from] = true;
    useful[0] = true;
    Dag result;
    std::vector<int32_t> number(nodes);
    for (int32_t node = 0; node < nodes; ++node) {
      if (!useful[node]) continue;
      number[node] = result.nodes++;
      if (old_nodes) old_nodes->push_back(node);
    }
    for (size_t index = 0; index < edges.size(); ++index) {
      if (!kept[index]) continue;
      Edge edge = edges[index];
      result.edges.push_back({number[edge.from], number[edge.to], edge.word, edge.origin, edge.score});
    }
    return result;
  }
};

// How much of a graph to keep. The count grows with the utterance, so that cost stays in proportion to length.
struct Beam {
  double nats;
  double edges_per_word;
};

// Marks the edges of least regret: the best whole path through an edge, against the best path of all.
inline std::vector<char> within(const Dag& dag, Beam beam) {
  std::vector<double> forward = dag.forward(), backward = dag.backward();
  std::vector<std::pair<double, int32_t>> ranked;
  for (size_t index = 0; index < dag.edges.size(); ++index) {
    const Edge& edge = dag.edges[index];
    double regret = backward[0] - (forward[edge.from] + edge.score + backward[edge.to]);
    if (regret <= beam.nats && std::isfinite(regret)) ranked.emplace_back(regret, int32_t(index));
  }
  std::vector<char> kept(dag.edges.size(), false);
  double words = 4;  // short utterances are the hardest, and cheap in any case
  for (int32_t index : dag.best_path(forward)) {
    kept[index] = true;
    words += dag.edges[index].word != kNone;
  }
  if (double room = words * beam.edges_per_word; room < double(ranked.size())) {
    std::nth_element(ranked.begin(), ranked.begin() + size_t(room), ranked.end());
    ranked.resize(size_t(room));
  }
  for (auto [regret, index] : ranked) kept[index] = true;
  return kept;
}

inline Dag prune(const Dag& dag, Beam beam) { return dag.keeping(within(dag, beam)); }

inline double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == kImpossible ? a : a + std::log1p(std::exp(b - a));
}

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
