// A phone lattice: a few likely paths, spelled out as phones so that other words can be matched against them.
#pragma once

#include "lattice/kernel/graph/acceptor.h"
#include "search/kernel/chart/word_table.h"

namespace pearl {

// Marks the best paths through the most promising edges: in each window, so many distinct strings for each word.
inline void choose_paths(const Dag& dag, Beam beam, std::vector<char>& kept) {
  Regrets regrets(dag);
  const std::vector<Edge>& edges = dag.edges;
  std::vector<int32_t> entry = dag.best_entries(regrets.forward), exit(dag.nodes, kNone);
  for (size_t index = 0; index < edges.size(); ++index)
    if (const Edge& edge = edges[index]; edge.score + regrets.backward[edge.to] == regrets.backward[edge.from])
      exit[edge.from] = int32_t(index);
  // Sums ignore the order of words, which near-identical paths never differ in.
  auto hash = [](const Edge& edge) { return edge.word == kNone ? 0 : mix(1, edge.word); };
  std::vector<uint64_t> before(dag.nodes, 0), after(dag.nodes, 0);
  for (int32_t node = 1; node < dag.nodes; ++node)
    before[node] = before[edges[entry[node]].from] + hash(edges[entry[node]]);
  for (int32_t node = dag.end(); node--;) after[node] = after[edges[exit[node]].to] + hash(edges[exit[node]]);

  std::vector<char> led(dag.nodes, false), followed(dag.nodes, false);
  FlatMap<char> strings;
  regrets.each_window(beam.nats, beam.end_share, [&](std::vector<uint64_t>& keys, double words) {
    std::ranges::sort(keys);
    double room = double(strings.size()) + words * beam.edges_per_word;
    for (size_t at = 0; at < keys.size() && double(strings.size()) < room; ++at) {
      const Edge& edge = edges[uint32_t(keys[at])];
      if (!strings.insert(before[edge.from] + hash(edge) + after[edge.to], 0).second) continue;
      kept[uint32_t(keys[at])] = true;
      for (int32_t node = edge.from; node && !std::exchange(led[node], true); node = edges[entry[node]].from)
        kept[entry[node]] = true;
      for (int32_t node = edge.to; node != dag.end() && !std::exchange(followed[node], true);
           node = edges[exit[node]].to)
        kept[exit[node]] = true;
    }
  });
}

// One phone of a path, or its silence.
struct PhoneStep {
  int32_t from, to, phone;
  double acoustic, language;
  float regret = 0;            // against the best path into `to`, in the units of an edit's cost
  float most_nats = INFINITY;  // that a word's edits may have cost after it
  float more_nats = 0;         // than the beam's own allowance

  bool operator==(const PhoneStep&) const = default;
};

// A graph with room made for a node between each two phones of the chosen paths.
class PhoneLattice {
 public:
  Dag dag;
  std::vector<PhoneStep> steps;  // sorted by `to`
  std::vector<double> seconds;   // by node

  PhoneLattice(const Dag& plain, const std::vector<char>& chosen, const std::vector<Arc>& arcs, const WordTable& phones,
               const Evidence& weights) {
    std::vector<int32_t> number(plain.nodes + 1, 0);
    for (size_t index = 0; index < plain.edges.size(); ++index)
      if (const Edge& edge = plain.edges[index]; chosen[index] && edge.word != kNone)
        number[edge.from + 1] += std::max(0, int32_t(phones[edge.word].codes.size()) - 1);
    for (int32_t node = 0; node < plain.nodes; ++node) number[node + 1] += number[node] + 1;
    checkpoint(number.back() * (sizeof(PhoneStep) + 4 * sizeof(double)) + bytes_of(plain.edges));
    dag = {number.back(), plain.edges};
    seconds.assign(dag.nodes, NAN);
    std::vector<int32_t> last_used = number;
    for (size_t index = 0; index < plain.edges.size(); ++index) {
      const Edge& old = plain.edges[index];
      Edge& edge = dag.edges[index];
      edge.from = number[old.from], edge.to = number[old.to];
      if (!chosen[index] || old.to == plain.end()) continue;
      const Arc& arc = arcs[edge.origin];
      seconds[edge.from] = std::fmax(seconds[edge.from], arc.start_seconds);
      seconds[edge.to] = std::fmax(seconds[edge.to], arc.end_seconds);
      if (edge.word == kNone)
        steps.push_back({edge.from, edge.to, kNone, arc.evidence.acoustic, arc.evidence.language});
      else spell(edge, arc, phones[edge.word].codes, last_used[old.from]);
    }
    std::ranges::stable_sort(steps, {}, &PhoneStep::to);
    weigh(weights);
  }

  // For a graph of one path: what the edits may cost over each of its edges.
  void limit_edits(const std::vector<double>& nats) {
    size_t edge = 0;
    for (PhoneStep& step : steps) {
      while (dag.edges[edge].to < step.to) ++edge;
      step.most_nats = float(nats[edge]);
    }
  }

 private:
  struct Stem {
    int32_t node;
    double acoustic, language;
  };

  FlatMap<Stem> stems_;

  // A word's scores and time are shared evenly among its phones. Edges that leave one node with one word share all but
  // the last phone, which makes up the difference in their scores.
  void spell(const Edge& edge, const Arc& arc, std::span<const int32_t> phones, int32_t& last_used) {
    if (phones.empty()) return;
    auto [stem, fresh] = stems_.insert(pair_key(edge.from, edge.word), {edge.from, 0, 0});
    double count = double(phones.size());
    for (size_t done = 1; fresh && done < phones.size(); ++done) {
      seconds[++last_used] = arc.start_seconds + (arc.end_seconds - arc.start_seconds) * done / count;
      steps.push_back(
          {stem->node, last_used, phones[done - 1], arc.evidence.acoustic / count, arc.evidence.language / count});
      *stem = {last_used, stem->acoustic + steps.back().acoustic, stem->language + steps.back().language};
    }
    steps.push_back({stem->node, edge.to, phones.back(), arc.evidence.acoustic - stem->acoustic,
                     arc.evidence.language - stem->language});
  }

  void weigh(const Evidence& weights) {
    // A word that cannot be sounded leaves a gap in its path, which the graph's own edges bridge.
    std::vector<double> bridged = dag.forward(), forward(dag.nodes, kImpossible);
    auto through = [&](const PhoneStep& step) {
      double before = forward[step.from] == kImpossible ? bridged[step.from] : forward[step.from];
      return before + weights.acoustic * step.acoustic + weights.language * step.language;
    };
    for (const PhoneStep& step : steps) forward[step.to] = std::max(forward[step.to], through(step));
    for (PhoneStep& step : steps)
      step.regret = float((forward[step.to] - through(step)) / std::max(weights.sound, 0.1));
  }
};

}  // namespace pearl
