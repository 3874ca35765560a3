// A graph whose nodes pair a place in the utterance with a state of the grammar's prefix chart.
#pragma once

#include <chrono>
#include <deque>
#include <optional>
#include <span>

#include "lattice/kernel/graph/acceptor.h"
#include "search/kernel/prefix/parser.h"

namespace pearl::guided {

struct Settings {
  double grammar_weight;
  double unfinished;        // the score for stopping inside a sentence
  bool final;               // otherwise stopping costs nothing anywhere
  double beam_nats, width;  // of the arrivals kept at one place
  double max_theories, max_seconds;
};

constexpr int32_t kSilence = -2;  // in place of a terminal, for punctuation

constexpr size_t kManyArrivals = 100'000;

enum Stop : int32_t { kFinished, kMaxTheories, kDeadline };

// The prefix chart's states, numbered as they are met. Each step is worked out once.
class Automaton {
 public:
  struct Step {
    int32_t terminal;
    double log_prob;
    int32_t target = kNone;
  };

  explicit Automaton(const prefix::Parser& parser) : parser_(parser) { number(parser.start(false)); }

  // The steps from a state, sorted by terminal.
  std::span<Step> steps(int32_t state) {
    Known& known = states_[state];
    if (!std::exchange(known.expanded, true)) {
      for (auto link : parser_.next_terminals(known.state)) known.steps.push_back({link.target, std::log(link.weight)});
      std::ranges::sort(known.steps, {}, &Step::terminal);
      work += known.steps.size() / 8;
    }
    return known.steps;
  }

  Step* find(int32_t state, int32_t terminal) {
    std::span<Step> all = steps(state);
    auto found = std::ranges::lower_bound(all, terminal, {}, &Step::terminal);
    return found != all.end() && found->terminal == terminal ? &*found : nullptr;
  }

  int32_t target(int32_t state, Step& step) {
    if (step.target == kNone) {
      prefix::Link word{step.terminal, 1};
      step.target = number(parser_.extend(states_[state].state, {&word, 1}).first);
    }
    return step.target;
  }

  double end_probability(int32_t state) const { return prefix::end_probability(states_[state].state.frame); }

  size_t work = 0;

 private:
  struct Known {
    prefix::State state;
    bool expanded = false;
    std::vector<Step> steps = {};
  };

  int32_t number(prefix::State state) {
    work += state.frame ? state.frame->entries.size() : 0;
    auto [id, fresh] = ids_.insert(state.digest(), int32_t(states_.size()));
    if (fresh) states_.push_back({std::move(state)});
    return *id;
  }

  const prefix::Parser& parser_;
  std::deque<Known> states_;
  FlatMap<int32_t> ids_;
};

// An edge that may be added. Its target is worked out only if it survives the beam.
struct Arrival {
  int32_t from;
  Automaton::Step* step;  // none for an empty edge
  int32_t word, origin;
  double total;  // of the best path that ends with it
};

class Product {
 public:
  struct Node {
    int32_t state;
    double score;
  };

  Automaton automaton;
  std::vector<Node> nodes{{0, 0}};
  Stop stop = kFinished;

  Product(const prefix::Parser& parser, const Settings& settings) : automaton(parser), settings_(settings) {}

  double grammar_score(const Automaton::Step& step) const { return settings_.grammar_weight * step.log_prob; }

  // Past its budget the search goes on with a narrow beam, so that the answer still covers the utterance.
  double width() const { return stop == kFinished ? settings_.width : std::min(settings_.width, kHurriedWidth); }

  // Adds the nodes of one place after all others. `arc_of` gives what an arrival that is kept carries.
  template <class ArcOf>
  void settle(std::vector<Arrival>& arrivals, ArcOf arc_of) {
    check_budget();
    keep_best(arrivals);
    here_.clear();
    size_t first = graph_.dag.edges.size();
    for (const Arrival& arrival : arrivals) {
      Node from = nodes[arrival.from];
      int32_t state = arrival.step ? automaton.target(from.state, *arrival.step) : from.state;
      auto [node, fresh] = here_.insert(uint32_t(state), int32_t(nodes.size()));
      if (fresh) nodes.push_back({state, arrival.total});
      nodes[*node].score = std::max(nodes[*node].score, arrival.total);
      add({arrival.from, *node, arrival.word, kNone, arrival.total - from.score}, arc_of(arrival));
    }
    std::ranges::stable_sort(graph_.dag.edges.begin() + first, graph_.dag.edges.end(), {}, &Edge::to);
    arrivals.clear();
  }

  // Ends the paths at the nodes from `first` on. Nothing, if there are none.
  std::optional<Acceptor> finish(int32_t first) {
    int32_t end = int32_t(nodes.size());
    if (first == end) return std::nullopt;
    for (int32_t node = first; node < end; ++node) {
      double ending = automaton.end_probability(nodes[node].state);
      double score = ending > 0 ? settings_.grammar_weight * std::log(ending) : settings_.unfinished;
      add({node, end, kNone, kNone, settings_.final ? score : 0}, {});
    }
    graph_.dag.nodes = end + 1;
    graph_.dag = graph_.dag.keeping(std::vector<char>(graph_.dag.edges.size(), true));
    return std::move(graph_);
  }

 private:
  static constexpr double kHurriedWidth = 8;

  void add(Edge edge, const Arc& arc) {
    edge.origin = int32_t(graph_.arcs->size());
    graph_.arcs->push_back(arc);
    graph_.dag.edges.push_back(edge);
  }

  void keep_best(std::vector<Arrival>& arrivals) const {
    double least = kImpossible;
    for (const Arrival& arrival : arrivals) least = std::max(least, arrival.total - settings_.beam_nats);
    std::erase_if(arrivals, [&](const Arrival& arrival) { return arrival.total < least; });
    if (double(arrivals.size()) <= width()) return;
    std::ranges::stable_sort(arrivals, std::greater<>(), &Arrival::total);
    arrivals.resize(size_t(width()));
  }

  void check_budget() {
    checkpoint(bytes_of(*graph_.arcs, graph_.dag.edges, nodes) + automaton.work * sizeof(prefix::Entry));
    if (stop != kFinished) return;
    if (double(graph_.arcs->size() + automaton.work) > settings_.max_theories) stop = kMaxTheories;
    if (std::isfinite(settings_.max_seconds) &&
        std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count() >= settings_.max_seconds)
      stop = kDeadline;
  }

  Settings settings_;
  Acceptor graph_;
  FlatMap<int32_t> here_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

// The lattice's own paths that the grammar allows. `terminals` is by spelling: kNone for a word that it lacks.
inline std::optional<Acceptor> intersect(Product& product, const Acceptor& acceptor, const Evidence& weights,
                                         const std::vector<int32_t>& terminals) {
  Dag dag = acceptor.weighted(weights);
  std::vector<int32_t> first{0, 1};  // the product's nodes at lattice node n are first[n] up to first[n + 1]
  std::vector<Arrival> arrivals;
  auto edge = dag.edges.begin();
  for (int32_t place = 1; place < dag.nodes; ++place) {
    for (; edge != dag.edges.end() && edge->to == place; ++edge) {
      int32_t terminal = edge->word == kNone ? kSilence : terminals.at((*acceptor.arcs)[edge->origin].spelling);
      if (terminal == kNone) continue;
      if (arrivals.size() > kManyArrivals) checkpoint(2 * bytes_of(arrivals));
      for (int32_t node = first[edge->from]; node < first[edge->from + 1]; ++node) {
        auto [state, score] = product.nodes[node];
        Automaton::Step* step = terminal == kSilence ? nullptr : product.automaton.find(state, terminal);
        score += edge->score;
        if (step) arrivals.push_back({node, step, edge->word, edge->origin, score + product.grammar_score(*step)});
        if (terminal == kSilence) arrivals.push_back({node, nullptr, kNone, edge->origin, score});
      }
    }
    product.settle(arrivals, [&](const Arrival& arrival) { return (*acceptor.arcs)[arrival.origin]; });
    first.push_back(int32_t(product.nodes.size()));
  }
  return product.finish(first[dag.end()]);
}

}  // namespace pearl::guided
