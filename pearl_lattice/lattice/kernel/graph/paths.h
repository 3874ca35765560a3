// Word strings in a graph: the best few, and the arcs behind a given one.
#pragma once

#include <optional>
#include <queue>

#include "acceptor.h"

namespace pearl {

using WordString = std::vector<int32_t>;

// One string's way through the lattice.
struct Path {
  WordString words;
  std::vector<int32_t> spellings, rows;  // as in Arc
  std::vector<double> start_seconds, end_seconds;
  std::vector<double> sounds;  // each word's share of evidence.sound
  Evidence evidence;
  double score = 0;  // in its graph
};

inline Path trace(const Dag& dag, const std::vector<Arc>& arcs, const std::vector<int32_t>& edges) {
  Path path;
  for (int32_t index : edges) {
    const Edge& edge = dag.edges[index];
    const Arc& arc = arcs[edge.origin];
    path.evidence.add(arc.evidence), path.score += edge.score;
    if (edge.word == kNone) continue;
    path.words.push_back(edge.word);
    path.spellings.push_back(arc.spelling);
    path.rows.push_back(arc.row);
    path.start_seconds.push_back(arc.start_seconds);
    path.end_seconds.push_back(arc.end_seconds);
    path.sounds.push_back(arc.evidence.sound);
  }
  return path;
}

class Aligner {
 public:
  Aligner(const Dag& dag, const std::vector<Arc>& arcs)
      : dag_(dag),
        arcs_(arcs),
        leaving_(dag.nodes, dag.edges.size(), [&](size_t index) { return dag.edges[index].from; }),
        slot_(dag.nodes, kNone) {}

  // The best path that says exactly `words`, if there is one.
  std::optional<Path> align(const WordString& words) {
    retain(words.size() * kPathWordBytes);
    visits_.clear();
    reach({0, kNone, kNone, 0});
    std::vector<int32_t> here = settle();
    for (int32_t word : words) {
      if (here.size() > kManyVisits) checkpoint(bytes_of(visits_));
      for (int32_t visit : here) follow(visit, word);
      here = settle();
    }
    if (here.empty() || visits_[here.back()].node != dag_.end()) return std::nullopt;
    std::vector<int32_t> edges;
    for (int32_t visit = here.back(); visits_[visit].edge != kNone; visit = visits_[visit].previous)
      edges.push_back(visits_[visit].edge);
    std::reverse(edges.begin(), edges.end());
    return trace(dag_, arcs_, edges);
  }

 private:
  static constexpr size_t kManyVisits = 16, kPathWordBytes = 40;

  struct Visit {
    int32_t node, edge, previous;
    double score;
  };

  void reach(const Visit& visit) {
    int32_t& slot = slot_[visit.node];
    if (slot == kNone) {
      slot = int32_t(visits_.size());
      visits_.push_back(visit);
      pending_.push(visit.node);
    } else if (visit.score > visits_[slot].score) {
      visits_[slot] = visit;
    }
  }

  void follow(int32_t visit, int32_t word) {
    for (int32_t index : leaving_[visits_[visit].node])
      if (const Edge& edge = dag_.edges[index]; edge.word == word)
        reach({edge.to, index, visit, visits_[visit].score + edge.score});
  }

  // Follows empty edges from what was just reached, and returns the visits in node order.
  std::vector<int32_t> settle() {
    std::vector<int32_t> settled;
    while (!pending_.empty()) {
      settled.push_back(std::exchange(slot_[pending_.top()], kNone));
      pending_.pop();
      follow(settled.back(), kNone);
    }
    return settled;
  }

  const Dag& dag_;
  const std::vector<Arc>& arcs_;
  Groups leaving_;
  std::vector<int32_t> slot_;
  std::vector<Visit> visits_;
  std::priority_queue<int32_t, std::vector<int32_t>, std::greater<>> pending_;
};

// The `count` best paths of a trimmed graph, best first. Their strings differ once timing is merged.
inline std::vector<WordString> best_strings(const Dag& dag, size_t count) {
  struct Prefix {
    int32_t edge, previous;
  };
  Groups leaving(dag.nodes, dag.edges.size(), [&](size_t index) { return dag.edges[index].from; });
  std::vector<double> backward = dag.backward();
  auto loss = [&](int32_t index) {
    const Edge& edge = dag.edges[index];
    return backward[edge.from] - (edge.score + backward[edge.to]);
  };
  // Each entry is a prefix that ends in a detour. It is finished by the best way on, which offers new detours.
  std::vector<Prefix> prefixes;
  std::priority_queue<std::pair<double, int32_t>> detours;
  detours.emplace(0, kNone);
  std::vector<WordString> strings;
  while (!detours.empty() && strings.size() < count) {
    checkpoint(bytes_of(prefixes) + detours.size() * sizeof(detours.top()));
    auto [score, prefix] = detours.top();
    detours.pop();
    for (int32_t node = prefix == kNone ? 0 : dag.edges[prefixes[prefix].edge].to; node != dag.end();) {
      int32_t best = *std::ranges::min_element(leaving[node], {}, loss);
      for (int32_t index : leaving[node]) {
        if (index == best) continue;
        detours.emplace(score - loss(index), int32_t(prefixes.size()));
        prefixes.push_back({index, prefix});
      }
      prefixes.push_back({best, prefix});
      prefix = int32_t(prefixes.size()) - 1;
      node = dag.edges[best].to;
    }
    WordString& words = strings.emplace_back();
    for (; prefix != kNone; prefix = prefixes[prefix].previous)
      if (int32_t word = dag.edges[prefixes[prefix].edge].word; word != kNone) words.push_back(word);
    std::reverse(words.begin(), words.end());
  }
  return strings;
}

}  // namespace pearl
