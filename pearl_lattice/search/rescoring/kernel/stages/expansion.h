// Adds a word-by-word source to a graph's scores, splitting each node by the source's state.
#pragma once

#include "lattice/kernel/graph/dag.h"
#include "model/kernel/ngram/ngram.h"
#include "search/kernel/chart/word_table.h"

namespace pearl {

// A source has start(), look_up(word), step(state, looked_up) and finish(state), whose scores are weighted, and
// ceiling(), which no step exceeds. If it has key(state), paths whose states have one key go on in the best one's
// state.
class NgramSource {
 public:
  struct Weights {
    double log_prob, word, unknown;  // the last two for each word, and for each that has an unknown token
  };

  // `is_probability` promises that no word scores above 0.
  NgramSource(const Ngram& ngram, std::shared_ptr<const WordTable> words, Weights weights, bool is_probability)
      : ngram_(ngram), words_(std::move(words)), weights_(weights), is_probability_(is_probability) {
    require(words_->code_count() <= ngram.tokens(), "the words do not fit the n-gram");
  }

  // The same words under other weights, and none for each word.
  NgramSource reweighted(double weight, double unknown) const {
    return {ngram_, words_, {weight, 0, unknown}, is_probability_};
  }

  int32_t start() const { return ngram_.start(); }
  WordTable::Entry look_up(int32_t word) const { return (*words_)[word]; }
  double finish(int32_t state) const { return weights_.log_prob * ngram_.step(state, Ngram::kEnd).second; }

  double ceiling() const {
    return is_probability_ && weights_.log_prob >= 0 ? weights_.word + std::max(0.0, weights_.unknown) : INFINITY;
  }

  std::pair<int32_t, double> step(int32_t state, const WordTable::Entry& word) const {
    double score = weighted({log_prob(state, word), is_unknown(word)});
    return {weights_.log_prob == 0 ? Ngram::kNoContext : state, score};
  }

  // A word out of context, before weights.
  struct Unigram {
    double log_prob;
    bool is_unknown;
  };
  Unigram unigram(int32_t word) const {
    int32_t state = Ngram::kNoContext;
    WordTable::Entry entry = look_up(word);
    return {log_prob(state, entry), is_unknown(entry)};
  }
  double weighted(const Unigram& word) const {
    return weights_.log_prob * word.log_prob + weights_.word + weights_.unknown * word.is_unknown;
  }

  // In nats, before the weight. An unknown word costs more by its own weight.
  double cost(int32_t& state, int32_t word) const {
    WordTable::Entry entry = look_up(word);
    return -log_prob(state, entry) - weights_.unknown * is_unknown(entry);
  }
  double cost_of_end(int32_t state) const { return -ngram_.step(state, Ngram::kEnd).second; }

  // A string's log probability and its count of unknown words, before weights.
  std::pair<double, int32_t> measure(const std::vector<int32_t>& words, bool finished) const {
    int32_t state = start(), unknown = 0;
    double total = 0;
    for (int32_t word : words) total += log_prob(state, look_up(word)), unknown += is_unknown(look_up(word));
    return {finished ? total + ngram_.step(state, Ngram::kEnd).second : total, unknown};
  }

 private:
  static bool is_unknown(const WordTable::Entry& word) { return std::ranges::count(word.codes, Ngram::kUnknown); }

  double log_prob(int32_t& state, const WordTable::Entry& word) const {
    double total = word.score;
    for (int32_t token : word.codes) {
      auto [next, score] = ngram_.step(state, token);
      state = next, total += score;
    }
    return total;
  }

  const Ngram& ngram_;
  std::shared_ptr<const WordTable> words_;
  Weights weights_;
  bool is_probability_;
};

// How many of the first nodes have the same edges into them in both graphs. The end never counts.
inline int32_t common_nodes(const Dag& a, const Dag& b) {
  auto same = [](const Edge& x, const Edge& y) {
    return x.from == y.from && x.to == y.to && x.word == y.word && x.score == y.score;
  };
  auto [in_a, in_b] = std::ranges::mismatch(a.edges, b.edges, same);
  int32_t common = std::min(a.end(), b.end());
  if (in_a != a.edges.end()) common = std::min(common, in_a->to);
  if (in_b != b.edges.end()) common = std::min(common, in_b->to);
  return std::max(common, 0);
}

// Works left to right and keeps its work, so that a graph which begins like the last one costs only its new part.
class Expansion {
 public:
  // At each node, at most `most_states` survive, and none more than `beam_nats` behind the best.
  Expansion(double beam_nats, double most_states) : beam_(beam_nats), most_states_(most_states) {}

  template <class Source>
  Dag run(const Dag& dag, Source& source, bool finished) {
    int32_t node = std::max(1, common_nodes(input_, dag));
    if (node == 1) states_ = {{source.start(), 0}}, first_state_ = {0, 1}, first_edge_ = {0, 0};
    first_state_.resize(node + 1), first_edge_.resize(node + 1);
    states_.resize(first_state_.back()), edges_.resize(first_edge_.back());
    input_ = {};  // so that a source which throws leaves nothing half done
    size_t index = std::ranges::lower_bound(dag.edges, node, {}, &Edge::to) - dag.edges.begin();
    for (; node < dag.nodes; ++node) {
      for (; index < dag.edges.size() && dag.edges[index].to == node; ++index) {
        if (index % kEdgesBetweenChecks == 0) checkpoint(bytes_of(edges_, states_, offers_));
        follow(dag.edges[index], int32_t(index), source, node == dag.end(), finished);
      }
      settle();
    }
    retain(bytes_of(edges_, edges_, states_, dag.edges));
    input_ = dag;
    Dag result{int32_t(states_.size()), edges_};
    for (Edge& edge : result.edges) edge.origin = dag.edges[edge.origin].origin;
    return result;
  }

 private:
  static constexpr size_t kEdgesBetweenChecks = 256;

  struct State {
    int32_t source_state;
    double forward;
  };

  template <class Source>
  void follow(const Edge& edge, int32_t index, Source& source, bool closing, bool finished) {
    decltype(source.look_up(0)) word{};
    bool looked_up = false;
    double ceiling = edge.word == kNone ? 0 : source.ceiling();
    for (int32_t from = first_state_[edge.from]; from < first_state_[edge.from + 1]; ++from) {
      auto [state, forward] = states_[from];
      double score = edge.score;
      if (!closing && forward + score + ceiling < best_ - beam_) break;
      if (edge.word != kNone) {
        if (!std::exchange(looked_up, true)) word = source.look_up(edge.word);
        auto [next, gain] = source.step(state, word);
        state = next, score += gain;
      } else if (closing) {
        if (finished) score += source.finish(state);
        state = 0;
      }
      forward += score;
      if (!closing && forward < best_ - beam_) continue;
      best_ = std::max(best_, forward);
      uint64_t key = uint32_t(state);
      if constexpr (requires { source.key(state); }) key = source.key(state);
      auto [slot, fresh] = slots_.insert(key, int32_t(arrivals_.size()));
      if (fresh) arrivals_.push_back({state, forward});
      else if (forward > arrivals_[*slot].forward) arrivals_[*slot] = {state, forward};
      offers_.push_back({from, *slot, edge.word, index, score});
    }
  }

  // Numbers the surviving states of a node, best first.
  void settle() {
    order_.clear();
    for (size_t slot = 0; slot < arrivals_.size(); ++slot)
      if (arrivals_[slot].forward >= best_ - beam_) order_.push_back(int32_t(slot));
    std::ranges::sort(order_, {}, [&](int32_t slot) { return std::pair(-arrivals_[slot].forward, slot); });
    if (double(order_.size()) > most_states_) order_.resize(size_t(most_states_));
    starts_.assign(arrivals_.size(), kNone);
    for (int32_t slot : order_) starts_[slot] = 0;
    for (const Edge& offer : offers_) starts_[offer.to] += starts_[offer.to] != kNone;
    numbers_.resize(arrivals_.size());
    int32_t next = int32_t(edges_.size());
    for (int32_t slot : order_) {
      next += std::exchange(starts_[slot], next);
      numbers_[slot] = int32_t(states_.size());
      states_.push_back(arrivals_[slot]);
    }
    edges_.resize(next);
    for (const Edge& offer : offers_)
      if (starts_[offer.to] != kNone)
        edges_[starts_[offer.to]++] = {offer.from, numbers_[offer.to], offer.word, offer.origin, offer.score};
    first_state_.push_back(int32_t(states_.size())), first_edge_.push_back(next);
    best_ = kImpossible;
    slots_.clear(), arrivals_.clear(), offers_.clear();
  }

  double beam_, most_states_;
  Dag input_;
  std::vector<State> states_;
  std::vector<Edge> edges_;  // an origin here is an index into the input's edges
  std::vector<int32_t> first_state_, first_edge_;
  // The node in hand.
  double best_ = kImpossible;
  FlatMap<int32_t> slots_;
  std::vector<State> arrivals_;
  std::vector<Edge> offers_;
  std::vector<int32_t> order_, starts_, numbers_;
};

// Adds each word's score out of context: a rough guide, far cheaper than expanding.
inline Dag with_unigrams(Dag guided, const NgramSource& source) {
  FlatMap<double> scores;
  for (Edge& edge : guided.edges) {
    if (edge.word == kNone) continue;
    auto [score, fresh] = scores.insert(uint32_t(edge.word), 0);
    if (fresh) *score = source.weighted(source.unigram(edge.word));
    edge.score += *score;
  }
  return guided;
}

}  // namespace pearl
