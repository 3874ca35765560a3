// Adds arcs for words that the lattice lacks, over the spans that sound like them.
//
// A beam search walks the phone lattice and a trie of pronunciations together, paying for each phone that differs.
// An added word may start and end inside the recognizer's words, so `seventy and` can become `seven pm`.
#pragma once

#include "expansion.h"
#include "phone_lattice.h"
#include "sound_index.h"

namespace pearl {

struct SoundBeam {
  double phone_paths;      // distinct strings, for each word of the best path
  double phone_path_nats;  // the most regret that a path may have
  double first_nats;       // what a word's edits may cost before its first phone
  double nats_per_phone;   // and how much more with each
};

struct Match {
  int32_t from, to, word;
  float cost;
  double acoustic, language;  // of the path under it
};

// Finds one index's words. It works left to right and keeps its work, like Expansion.
class Spotter {
 public:
  Spotter(const SoundIndex& index, const Confusions& confusions, const SoundBeam& beam)
      : index_(index), confusions_(confusions), entries_(confusions.phone_count) {
    require(index.phone_count == confusions.phone_count, "the phones do not fit the confusions");
    for (const SoundIndex::Node& node : index.nodes)
      cells_.push_back({node.phone, float(beam.first_nats + beam.nats_per_phone * node.depth), kNone});
  }

  // Sorted by `to`.
  const std::vector<Match>& run(const PhoneLattice& graph) {
    auto [old_step, new_step] = std::ranges::mismatch(steps_, graph.steps);
    int32_t node = std::min(int32_t(first_token_.size()) - 1, graph.dag.nodes);
    if (old_step != steps_.end()) node = std::min(node, old_step->to);
    if (new_step != graph.steps.end()) node = std::min(node, new_step->to);
    steps_ = graph.steps;
    first_token_.resize(node + 1);
    tokens_.resize(first_token_.back());
    matches_.erase(std::ranges::lower_bound(matches_, node, {}, &Match::to), matches_.end());
    for (Cell& cell : cells_) cell.token = kNone;
    for (auto step = std::ranges::lower_bound(steps_, node, {}, &PhoneStep::to); node < graph.dag.nodes; ++node) {
      first_here_ = first_token_.back();
      bool on_path = step != steps_.end() && step->to == node;
      for (; step != steps_.end() && step->to == node; ++step) follow(int32_t(step - steps_.begin()));
      if (on_path) skip_unheard(), emit(node);
      first_token_.push_back(int32_t(tokens_.size()));
    }
    return matches_;
  }

 private:
  static constexpr float kPauseNats = 1.5;  // for silence inside an added word

  struct Token {
    int32_t node;            // in the trie
    float cost;              // of the edits
    float loss;              // the cost and the regret of the path, which decide between tokens
    int32_t step, previous;  // the way back to where the word began
  };

  struct Cell {  // a trie node, as the inner loop reads it
    int32_t phone;
    float allowance;
    int32_t token;  // at the node in hand, if not below `first_here_`
  };

  void offer(int32_t node, float cost, float loss, int32_t step, int32_t previous) {
    Cell& cell = cells_[node];
    if (loss > cell.allowance) return;
    if (cell.token < first_here_) {
      cell.token = int32_t(tokens_.size());
      tokens_.push_back({node, cost, loss, step, previous});
    } else if (loss < tokens_[cell.token].loss) {
      tokens_[cell.token] = {node, cost, loss, step, previous};
    }
  }

  // Moves a token to each child in the trie, at the cost for that child's phone.
  void descend(const Token& token, const float* costs, float regret, int32_t step, int32_t previous) {
    const SoundIndex::Node& node = index_.nodes[token.node];
    for (int32_t child = node.first_child; child < node.last_child; ++child) {
      float cost = costs[cells_[child].phone];
      offer(child, token.cost + cost, token.loss + cost + regret, step, previous);
    }
  }

  void follow(int32_t index) {
    const PhoneStep& step = steps_[index];
    const float* costs = step.phone == kNone ? nullptr : confusions_.row(step.phone);
    float extra = costs ? costs[confusions_.phone_count] : kPauseNats;
    for (int32_t previous = first_token_[step.from]; previous < first_token_[step.from + 1]; ++previous) {
      const Token token = tokens_[previous];
      offer(token.node, token.cost + extra, token.loss + extra + step.regret, index, previous);
      if (costs) descend(token, costs, step.regret, index, previous);
    }
    if (!costs) return;
    for (auto [cost, node] : entries(step.phone)) offer(node, cost, cost + step.regret, index, kNone);
  }

  // Where a word that begins at a heard phone may be: at its own first phone or, if that went unheard, its second.
  const std::vector<std::pair<float, int32_t>>& entries(int32_t phone) {
    std::vector<std::pair<float, int32_t>>& known = entries_[phone];
    if (!known.empty()) return known;
    const float *costs = confusions_.row(phone), *unheard = confusions_.row(confusions_.phone_count);
    auto enter = [&](const SoundIndex::Node& parent, float before) {
      for (int32_t child = parent.first_child; child < parent.last_child; ++child)
        if (float cost = before + costs[cells_[child].phone]; cost <= cells_[child].allowance)
          known.emplace_back(cost, child);
    };
    enter(index_.nodes[0], 0);
    for (int32_t first = index_.nodes[0].first_child; first < index_.nodes[0].last_child; ++first)
      enter(index_.nodes[first], unheard[cells_[first].phone]);
    return known;
  }

  void skip_unheard() {
    const float* unheard = confusions_.row(confusions_.phone_count);
    for (size_t at = first_here_; at < tokens_.size(); ++at) {
      const Token token = tokens_[at];
      descend(token, unheard, 0, token.step, token.previous);
    }
  }

  void emit(int32_t to) {
    for (size_t at = first_here_; at < tokens_.size(); ++at) {
      const Token& token = tokens_[at];
      const SoundIndex::Node& node = index_.nodes[token.node];
      for (int32_t word = node.first_word; word < node.last_word; ++word) {
        if (token.loss > cells_[token.node].allowance) continue;
        Match match{kNone, to, index_.words[word], token.cost, 0, 0};
        for (int32_t back = int32_t(at); back != kNone; back = tokens_[back].previous) {
          const PhoneStep& step = steps_[tokens_[back].step];
          match.from = step.from, match.acoustic += step.acoustic, match.language += step.language;
        }
        matches_.push_back(match);
      }
    }
  }

  const SoundIndex& index_;
  const Confusions& confusions_;
  std::vector<std::vector<std::pair<float, int32_t>>> entries_;
  std::vector<Cell> cells_;
  std::vector<PhoneStep> steps_;
  std::vector<Token> tokens_;
  std::vector<int32_t> first_token_{0};  // by node
  std::vector<Match> matches_;
  int32_t first_here_ = 0;
};

class SoundSearch {
 public:
  SoundSearch(const SoundIndex& index, const Confusions& confusions, Evidence weights, SoundBeam beam)
      : confusions_(confusions), weights_(weights), beam_(beam), spotter_(index, confusions, beam) {}

  // `dag`, which must be trimmed, with added words and with an empty edge over each phone that may be noise, all pruned
  // to `keep` with the help of unigrams. `arcs` gains one for each added edge that is left.
  Dag run(const Dag& dag, std::vector<Arc>& arcs, const WordTable& phones, const NgramSource& guide, Beam keep) {
    require(phones.code_count() == confusions_.phone_count, "the phones do not fit the confusions");
    // The first paths have what it sounded like, the second the known words to join on to.
    std::vector<char> chosen(dag.edges.size(), false);
    choose_paths(dag, beam_.phone_path_nats, beam_.phone_paths, chosen);
    choose_paths(with_unigrams(dag, guide), beam_.phone_path_nats, beam_.phone_paths, chosen);
    PhoneLattice graph(dag, chosen, arcs, phones, weights_);

    std::vector<Match> noise;
    for (const PhoneStep& step : graph.steps)
      if (step.phone != kNone)
        noise.push_back({step.from, step.to, kNone, confusions_.row(step.phone)[confusions_.phone_count], step.acoustic,
                         step.language});
    std::vector<const std::vector<Match>*> lists{&noise, &spotter_.run(graph)};
    std::vector<const Match*> matches;
    Dag joined = join(graph.dag, lists, matches);
    Dag result = joined.keeping(within(with_unigrams(joined, guide), keep));
    for (Edge& edge : result.edges) {
      if (edge.origin >= 0) continue;
      const Match& match = *matches[~edge.origin];
      edge.origin = int32_t(arcs.size());
      arcs.push_back({evidence(match), graph.seconds[match.from], graph.seconds[match.to]});
    }
    return result;
  }

 private:
  static Evidence evidence(const Match& match) {
    return {match.acoustic, match.language, -match.cost, double(match.word != kNone), double(match.word == kNone)};
  }

  // An added edge's origin is the complement of its place in `matches`.
  Dag join(const Dag& dag, const std::vector<const std::vector<Match>*>& lists,
           std::vector<const Match*>& matches) const {
    size_t added = 0;
    for (const std::vector<Match>* list : lists) added += list->size();
    Dag joined{dag.nodes, {}};
    joined.edges.reserve(dag.edges.size() + added), matches.reserve(added);
    std::vector<size_t> next(lists.size(), 0);
    auto edge = dag.edges.begin();
    for (int32_t node = 0; node < dag.nodes; ++node) {
      for (; edge != dag.edges.end() && edge->to == node; ++edge) joined.edges.push_back(*edge);
      for (size_t list = 0; list < lists.size(); ++list)
        for (size_t& at = next[list]; at < lists[list]->size() && (*lists[list])[at].to == node; ++at) {
          const Match& match = (*lists[list])[at];
          double score = evidence(match).weighted(weights_) + tie_break(match.word);
          joined.edges.push_back({match.from, node, match.word, ~int32_t(matches.size()), score});
          matches.push_back(&match);
        }
    }
    return joined;
  }

  const Confusions& confusions_;
  Evidence weights_;
  SoundBeam beam_;
  Spotter spotter_;
};

}  // namespace pearl
