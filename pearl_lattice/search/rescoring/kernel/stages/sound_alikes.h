// Adds arcs for words that the lattice lacks, over the spans that sound like them.
//
// A beam search walks the phone lattice and a trie of pronunciations together, paying for each phone that differs.
// An added word may start and end inside the recognizer's words, so `seventy and` can become `seven pm`.
#pragma once

#include "expansion.h"
#include "focus.h"
#include "kernel/lanes.h"
#include "phone_lattice.h"
#include "search/kernel/chart/graph.h"
#include "sound_index.h"

namespace pearl {

struct SoundBeam {
  double phone_paths;      // distinct strings, for each word of the best path
  double phone_path_nats;  // the most regret that a path may have
  double first_nats;       // what a word's edits may cost before its first phone
  double nats_per_phone;   // and how much more with each
  // For one string: edits may cost only what two neighbouring words cost the guide, less this. Minus infinity for none.
  double usual_nats;
  FocusBeam focus;
};

struct Match {
  int32_t from, to, word;  // the word by its place in the index
  float cost;
  double acoustic, language;  // of the path under it
};

// Finds one index's words. It works left to right and keeps its work, like Expansion.
class Spotter {
 public:
  Spotter(const SoundIndex& index, const Confusions& confusions, const SoundBeam& beam)
      : index_(index),
        confusions_(confusions),
        entries_(confusions.phone_count),
        most_more_(float(beam.focus.most_nats)) {
    require(index.phone_count == confusions.phone_count, "the phones do not fit the confusions");
    for (int32_t depth = 0; depth <= index.nodes.back().depth + 1; ++depth)
      allowances_.push_back(float(beam.first_nats + beam.nats_per_phone * depth));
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
    token_at_.assign(index_.nodes.size(), kNone);
    for (auto step = std::ranges::lower_bound(steps_, node, {}, &PhoneStep::to); node < graph.dag.nodes; ++node) {
      first_here_ = first_token_.back();
      bool on_path = step != steps_.end() && step->to == node;
      if (on_path) {
        checkpoint(bytes_of(tokens_, matches_));
        most_nats_ = step->most_nats, more_nats_ = step->more_nats;
        vectorized([&] {
          for (; step != steps_.end() && step->to == node; ++step) follow(int32_t(step - steps_.begin()));
          skip_unheard();
        });
        emit(node);
      }
      first_token_.push_back(int32_t(tokens_.size()));
    }
    retain(bytes_of(tokens_, matches_));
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

  struct Entry {
    float more_nats, cost;  // the first is what it needs beyond its allowance
    int32_t node;
  };

  void offer(int32_t node, float cost, float loss, int32_t step, int32_t previous, float allowance) {
    if (loss > allowance) return;
    int32_t& token = token_at_[node];
    if (token < first_here_) {
      token = int32_t(tokens_.size());
      tokens_.push_back({node, cost, loss, step, previous});
    } else if (loss < tokens_[token].loss) {
      tokens_[token] = {node, cost, loss, step, previous};
    }
  }

  // Moves a token to each child in the trie whose phone it can afford to have `heard` so.
  void descend(const Token& token, int32_t heard, float regret, int32_t step, int32_t previous) {
    const SoundIndex::Node& node = index_.nodes[token.node];
    const float *costs = confusions_.row(heard),
                allowance = std::min(allowances_[node.depth + 1] + more_nats_, most_nats_);
    auto enter = [&](int32_t child, float cost) {
      offer(child, token.cost + cost, token.loss + cost + regret, step, previous, allowance);
    };
    for (uint64_t phones = node.children & confusions_.within(heard, allowance - token.loss - regret); phones;
         phones &= phones - 1)
      enter(node.first_child + std::popcount(node.children & ((phones & -phones) - 1)),
            costs[std::countr_zero(phones)]);
    if (confusions_.phone_count > kPhoneBits)
      for (int32_t child = node.first_child + std::popcount(node.children); child < node.last_child; ++child)
        enter(child, costs[index_.nodes[child].phone]);
  }

  float allowance(int32_t node) const {
    return std::min(allowances_[index_.nodes[node].depth] + more_nats_, most_nats_);
  }

  void follow(int32_t index) {
    const PhoneStep step = steps_[index];
    float extra = step.phone == kNone ? kPauseNats : confusions_.row(step.phone)[confusions_.phone_count];
    for (int32_t previous = first_token_[step.from], last = first_token_[step.from + 1]; previous < last; ++previous) {
      const Token token = tokens_[previous];
      offer(token.node, token.cost + extra, token.loss + extra + step.regret, index, previous, allowance(token.node));
      if (step.phone != kNone) descend(token, step.phone, step.regret, index, previous);
    }
    if (step.phone == kNone) return;
    for (auto [need, cost, node] : entries(step.phone)) {
      if (need + step.regret > more_nats_) break;
      offer(node, cost, cost + step.regret, index, kNone, allowance(node));
    }
  }

  // Where a word that begins at a heard phone may be: at its own first phone or, if that went unheard, its second.
  const std::vector<Entry>& entries(int32_t phone) {
    std::vector<Entry>& known = entries_[phone];
    if (!known.empty()) return known;
    const float *costs = confusions_.row(phone), *unheard = confusions_.row(confusions_.phone_count);
    auto enter = [&](const SoundIndex::Node& parent, float before) {
      for (int32_t child = parent.first_child; child < parent.last_child; ++child)
        if (float cost = before + costs[index_.nodes[child].phone]; cost <= allowances_[parent.depth + 1] + most_more_)
          known.push_back({cost - allowances_[parent.depth + 1], cost, child});
    };
    enter(index_.nodes[0], 0);
    for (int32_t first = index_.nodes[0].first_child; first < index_.nodes[0].last_child; ++first)
      enter(index_.nodes[first], unheard[index_.nodes[first].phone]);
    std::ranges::stable_sort(known, {}, &Entry::more_nats);
    return known;
  }

  void skip_unheard() {
    for (size_t at = first_here_; at < tokens_.size(); ++at) {
      const Token token = tokens_[at];
      descend(token, confusions_.phone_count, 0, token.step, token.previous);
    }
  }

  void emit(int32_t to) {
    for (size_t at = first_here_; at < tokens_.size(); ++at) {
      const SoundIndex::Node& node = index_.nodes[tokens_[at].node];
      if (node.first_word == node.last_word) continue;
      Match match{kNone, to, kNone, tokens_[at].cost, 0, 0};
      for (int32_t back = int32_t(at); back != kNone; back = tokens_[back].previous) {
        const PhoneStep& step = steps_[tokens_[back].step];
        match.from = step.from, match.acoustic += step.acoustic, match.language += step.language;
      }
      for (match.word = node.first_word; match.word < node.last_word; ++match.word) matches_.push_back(match);
    }
  }

  const SoundIndex& index_;
  const Confusions& confusions_;
  std::vector<std::vector<Entry>> entries_;
  float most_more_;
  std::vector<float> allowances_;  // by depth in the trie
  std::vector<int32_t> token_at_;  // by node of the trie: its token at the node in hand, if not below `first_here_`
  std::vector<PhoneStep> steps_;
  std::vector<Token> tokens_;
  std::vector<int32_t> first_token_{0};  // by node
  std::vector<Match> matches_;
  int32_t first_here_ = 0;
  float most_nats_ = INFINITY, more_nats_ = 0;
};

class SoundSearch {
 public:
  SoundSearch(const SoundIndex& index, const Confusions& confusions, Evidence weights, SoundBeam beam)
      : index_(index),
        confusions_(confusions),
        weights_(weights),
        beam_(beam),
        spotter_(index, confusions, beam),
        focus_(beam.focus) {}

  // `plain`, which must be trimmed, with added words and with an empty edge over each phone that may be noise, all
  // pruned to `keep` with the help of unigrams.
  Graph run(const Graph& plain, const WordTable& phones, const NgramSource& guide, Beam keep, double end_share) {
    const Dag& dag = plain.dag;
    const std::vector<Arc>& arcs = plain.timed_arcs();
    require(phones.code_count() == confusions_.phone_count, "the phones do not fit the confusions");
    // The first paths have what it sounded like, the second the known words to join on to.
    std::vector<char> chosen(dag.edges.size(), false);
    Beam paths{beam_.phone_path_nats, beam_.phone_paths, end_share};
    choose_paths(dag, paths, chosen);
    Dag guided = with_unigrams(dag, guide);
    choose_paths(guided, paths, chosen);
    focus_.find(dag, guided, arcs, guide, end_share == 1, chosen);
    PhoneLattice graph(dag, chosen, arcs, phones, weights_);
    for (PhoneStep& step : graph.steps) step.more_nats = focus_.more_nats(graph.seconds[step.to]);
    if (beam_.usual_nats > kImpossible) graph.limit_edits(surprise(dag, guide));

    std::vector<Match> noise;
    for (const PhoneStep& step : graph.steps)
      if (step.phone != kNone)
        noise.push_back({step.from, step.to, kNone, confusions_.row(step.phone)[confusions_.phone_count], step.acoustic,
                         step.language});
    std::vector<const std::vector<Match>*> lists{&noise, &spotter_.run(graph)};
    std::vector<const Match*> matches;
    checkpoint(3 * sizeof(Edge) * (graph.dag.edges.size() + lists[1]->size()));
    for (size_t index = 0; index < dag.edges.size(); ++index)
      graph.dag.edges[index].score = guided.edges[index].score, graph.dag.edges[index].origin = int32_t(index);
    Dag joined = join(graph.dag, lists, guide, matches);
    Dag result = joined.keeping(within(joined, keep));
    retain((sizeof(Edge) + sizeof(Arc)) * result.edges.size());
    auto kept = std::make_shared<std::vector<Arc>>();
    kept->reserve(result.edges.size());
    for (Edge& edge : result.edges) {
      const Match* match = edge.origin < 0 ? matches[~edge.origin] : nullptr;
      kept->push_back(match ? Arc{evidence(*match), graph.seconds[match->from], graph.seconds[match->to]}
                            : arcs[dag.edges[edge.origin].origin]);
      edge.score = match ? score(*match) : dag.edges[edge.origin].score;  // without its unigram again
      edge.origin = int32_t(kept->size()) - 1;
    }
    return {std::move(result), kept};
  }

 private:
  // Other words can gain only where these are unlikely. A change also alters the chance of the word after it.
  std::vector<double> surprise(const Dag& dag, const NgramSource& guide) const {
    require(dag.edges.size() + 1 == size_t(dag.nodes), "the graph has several paths");
    std::vector<double> costs{0}, nats;
    int32_t state = guide.start();
    for (const Edge& edge : dag.edges)
      if (edge.word != kNone) costs.push_back(guide.cost(state, edge.word));
    costs.push_back(guide.cost_of_end(state)), costs.push_back(0);
    size_t word = 1;
    for (const Edge& edge : dag.edges) {
      nats.push_back(std::max(costs[word] + std::max(costs[word - 1], costs[word + 1]) - beam_.usual_nats, 0.0));
      word += edge.word != kNone;
    }
    return nats;
  }

  static Evidence evidence(const Match& match) {
    return {match.acoustic, match.language, -match.cost, double(match.word != kNone), double(match.word == kNone)};
  }

  int32_t word(const Match& match) const { return match.word == kNone ? kNone : index_.words[match.word]; }
  double score(const Match& match) const { return evidence(match).weighted(weights_) + tie_break(word(match)); }

  // An added edge's score has its unigram, and its origin is the complement of its place in `matches`.
  Dag join(const Dag& dag, const std::vector<const std::vector<Match>*>& lists, const NgramSource& guide,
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
          double unigram = match.word == kNone ? 0 : guide.weighted(index_.unigrams[match.word]);
          joined.edges.push_back({match.from, node, word(match), ~int32_t(matches.size()), score(match) + unigram});
          matches.push_back(&match);
        }
    }
    return joined;
  }

  const SoundIndex& index_;
  const Confusions& confusions_;
  Evidence weights_;
  SoundBeam beam_;
  Spotter spotter_;
  Focus focus_;
};

}  // namespace pearl
