// Merges arcs that differ only in timing, by pruned determinization: each word string keeps one path, its best.
#pragma once

#include <functional>
#include <queue>

#include "dag.h"
#include "topology.h"

namespace pearl {

class TimingMerger {
 public:
  // States whose scores agree to within `grain_nats` are merged. At most `states_per_node` begin at any one node.
  TimingMerger(const Dag& dag, double beam_nats, double grain_nats, double states_per_node)
      : dag_(dag),
        leaving_(dag.nodes, dag.edges.size(), [&](size_t index) { return dag.edges[index].from; }),
        backward_(dag.backward()),
        floor_(backward_[0] - beam_nats - 1e-6),
        grain_(std::max(grain_nats, 1e-9)),
        states_per_node_(states_per_node),
        by_first_node_(dag.nodes),
        reached_(dag.nodes, kImpossible) {}

  // The only empty edges in the result are those into its end.
  Dag run() {
    Step seed{kNone, 0, 0};
    enter(kNone, 0, {&seed, 1});
    Dag result;
    // A successor's first node is always later, so this order is topological.
    for (std::vector<int32_t>& waiting : by_first_node_) {
      std::stable_sort(waiting.begin(), waiting.end(), [&](int32_t a, int32_t b) { return promise(a) > promise(b); });
      if (work_ > kMostWork + kWorkPerEdge * dag_.edges.size()) states_per_node_ = 1;
      if (double(waiting.size()) > states_per_node_) waiting.resize(size_t(states_per_node_));
      std::sort(waiting.begin(), waiting.end());
      for (int32_t state : waiting) {
        for (Edge edge : states_[state].entering) {
          edge.to = result.nodes;
          if (edge.from != kNone) result.edges.push_back(edge);
        }
        advance(state, result.nodes++);
        checkpoint(bytes());
      }
    }
    for (Edge edge : closing_) result.edges.push_back({edge.from, result.nodes, kNone, kNone, edge.score});
    ++result.nodes;
    return result;
  }

 private:
  // Merging can grow exponentially. Past this much work, only the best state at each node goes on.
  static constexpr size_t kMostWork = 2'000'000, kWorkPerEdge = 20;
  static constexpr size_t kStatesBetweenChecks = 64;

  struct Step {
    int32_t word, node;
    double score;
  };

  struct State {
    std::vector<std::pair<int32_t, double>> members;  // a node, and how far it lags the best of them
    std::vector<Edge> entering;
    double forward = kImpossible, backward = kImpossible;
  };

  size_t bytes() const { return 2 * (bytes_of(states_) + work_ * sizeof(Edge)); }

  double promise(int32_t state) const { return states_[state].forward + states_[state].backward; }

  void advance(int32_t state, int32_t number) {
    double forward = states_[state].forward;
    // Approximate merges can leave a state just outside the beam. Its best way on must survive even so.
    double floor = std::min(floor_, promise(state) - 1e-6) - forward;
    std::vector<Step> steps;
    for (auto [node, lag] : states_[state].members) {
      if (node == dag_.end()) closing_.push_back({number, 0, kNone, kNone, lag});
      for (int32_t index : leaving_[node]) {
        const Edge& edge = dag_.edges[index];
        if (edge.word != kNone && lag + edge.score + backward_[edge.to] >= floor)
          steps.push_back({edge.word, edge.to, lag + edge.score});
      }
    }
    std::sort(steps.begin(), steps.end(), [](const Step& a, const Step& b) { return a.word < b.word; });
    for (auto first = steps.begin(); first != steps.end();) {
      auto last = std::find_if(first, steps.end(), [&](const Step& step) { return step.word != first->word; });
      enter(number, forward, {first, last});
      first = last;
    }
  }

  // The nodes that `steps` reach, empty edges included, less those that can only be left by empty edges.
  std::vector<std::pair<int32_t, double>> closure(std::span<const Step> steps) {
    auto reach = [&](int32_t node, double score) {
      if (reached_[node] == kImpossible) pending_.push(node);
      reached_[node] = std::max(reached_[node], score);
    };
    for (const Step& step : steps) reach(step.node, step.score);
    std::vector<std::pair<int32_t, double>> members;
    while (!pending_.empty()) {
      int32_t node = pending_.top();
      pending_.pop();
      double score = std::exchange(reached_[node], kImpossible);
      bool matters = node == dag_.end();
      for (int32_t index : leaving_[node]) {
        const Edge& edge = dag_.edges[index];
        if (edge.word == kNone) reach(edge.to, score + edge.score);
        matters |= edge.word != kNone;
      }
      if (matters) members.emplace_back(node, score);
    }
    return members;
  }

  void enter(int32_t from, double forward, std::span<const Step> steps) {
    auto members = closure(steps);
    work_ += members.size() + steps.size();
    if (states_.size() % kStatesBetweenChecks == 0) checkpoint(bytes());
    double best = kImpossible, backward = kImpossible;
    for (auto [node, score] : members) best = std::max(best, score);
    uint64_t key = 0;
    for (auto& [node, score] : members) {
      score -= best;
      backward = std::max(backward, score + backward_[node]);
      key = mix(mix(key, node), std::llround(score / grain_));
    }
    auto [found, fresh] = known_.insert(key, int32_t(states_.size()));
    if (fresh) {
      by_first_node_[members.front().first].push_back(*found);
      states_.push_back({std::move(members), {}, kImpossible, backward});
    }
    State& state = states_[*found];
    state.forward = std::max(state.forward, forward + best);
    state.entering.push_back({from, 0, steps.front().word, kNone, best});
  }

  const Dag& dag_;
  Groups leaving_;
  std::vector<double> backward_;
  double floor_, grain_, states_per_node_;
  size_t work_ = 0;
  std::vector<State> states_;
  std::vector<std::vector<int32_t>> by_first_node_;
  FlatMap<int32_t> known_;
  std::vector<Edge> closing_;
  std::vector<double> reached_;
  std::priority_queue<int32_t, std::vector<int32_t>, std::greater<>> pending_;
};

// `dag` must be trimmed. Scores keep their differences between paths, not their level.
inline Dag merge_timing(const Dag& dag, Beam beam, double grain_nats) {
  return prune(TimingMerger(dag, beam.nats, grain_nats, std::max(1.0, beam.edges_per_word)).run(), beam);
}

}  // namespace pearl
