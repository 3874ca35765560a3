// Adds arcs for words that the lattice lacks, over the stretches that sound like them.
//
// A few likely paths, the carriers, are spelled out as phones. A beam search then walks those phones and a trie of
// pronunciations together, paying for each phone that differs. An added word may start and end inside the recognizer's
// words, so `seventy and` can become `seven pm`.
#pragma once

#include "lattice/kernel/graph/heard.h"
#include "word_table.h"

namespace pearl {

// Pronunciations as a trie, so that a search's cost depends on its beam and hardly on the size of the vocabulary.
class SoundIndex {
 public:
  struct Node {
    int32_t phone = 0, depth = 0;
    int32_t first_child = 0, last_child = 0, first_word = 0, last_word = 0;
    float rarity = 0;  // the best score of any word below
  };

  std::vector<Node> nodes{Node{}};
  std::vector<std::pair<int32_t, float>> words;  // with their scores
  int32_t phone_count;

  explicit SoundIndex(const WordTable& pronunciations) : phone_count(pronunciations.code_count()) {
    std::vector<std::pair<WordTable::Entry, int32_t>> entries;
    pronunciations.each([&](int32_t word, WordTable::Entry entry) {
      if (!entry.codes.empty()) entries.emplace_back(entry, word);
    });
    std::ranges::stable_sort(entries, [](const auto& a, const auto& b) {
      return std::ranges::lexicographical_compare(a.first.codes, b.first.codes);
    });
    std::vector<std::pair<size_t, size_t>> ranges{{0, entries.size()}};
    for (size_t node = 0; node < nodes.size(); ++node) {
      auto [at, stop] = ranges[node];
      size_t depth = nodes[node].depth;
      nodes[node].first_word = int32_t(words.size()), nodes[node].first_child = int32_t(nodes.size());
      for (; at < stop && entries[at].first.codes.size() == depth; ++at)
        words.emplace_back(entries[at].second, entries[at].first.score);
      while (at < stop) {
        size_t first = at;
        Node child{entries[at].first.codes[depth], int32_t(depth) + 1};
        child.rarity = -INFINITY;
        for (; at < stop && entries[at].first.codes[depth] == child.phone; ++at)
          child.rarity = std::max(child.rarity, float(entries[at].first.score));
        nodes.push_back(child), ranges.emplace_back(first, at);
      }
      nodes[node].last_word = int32_t(words.size()), nodes[node].last_child = int32_t(nodes.size());
    }
  }
};

// Costs in nats, by [heard][said]. The last row is for a phone that went unheard, the last column for one never said.
struct Confusions {
  int32_t phone_count;
  std::vector<float> costs;

  Confusions(std::vector<float> table, int32_t phones) : phone_count(phones), costs(std::move(table)) {
    require(phones > 0 && costs.size() == size_t(phones + 1) * (phones + 1), "the confusions are not square");
    for (float cost : costs) require(cost >= 0 && cost < 1e6, "a confusion's cost is out of range");
  }

  const float* heard(int32_t phone) const { return costs.data() + phone * (phone_count + 1); }
};

struct SoundBeam {
  double carriers;        // distinct strings, for each word of the best path
  double carrier_nats;    // the most regret that a carrier may have
  double first_nats;      // what a word's edits may cost before its first phone
  double nats_per_phone;  // and how much more with each
};

// The best paths through the most promising edges, one for each distinct string.
inline std::vector<char> choose_carriers(const Dag& dag, const SoundBeam& beam) {
  std::vector<double> forward = dag.forward(), backward = dag.backward();
  std::vector<int32_t> entry = dag.best_entries(forward), exit(dag.nodes, kNone);
  for (size_t index = 0; index < dag.edges.size(); ++index)
    if (const Edge& edge = dag.edges[index]; exit[edge.from] == kNone && edge.score + backward[edge.to] == backward[edge.from])
      exit[edge.from] = int32_t(index);
  // Sums ignore the order of words, which near-identical paths never differ in.
  auto hash = [](const Edge& edge) { return edge.word == kNone ? 0 : mix(1, edge.word); };
  std::vector<uint64_t> before(dag.nodes, 0), after(dag.nodes, 0);
  for (int32_t node = 1; node < dag.nodes; ++node)
    before[node] = before[dag.edges[entry[node]].from] + hash(dag.edges[entry[node]]);
  for (int32_t node = dag.end(); node--;) after[node] = after[dag.edges[exit[node]].to] + hash(dag.edges[exit[node]]);

  std::vector<std::pair<double, int32_t>> ranked;
  for (size_t index = 0; index < dag.edges.size(); ++index) {
    const Edge& edge = dag.edges[index];
    double regret = backward[0] - (forward[edge.from] + edge.score + backward[edge.to]);
    if (regret <= beam.carrier_nats) ranked.emplace_back(regret, int32_t(index));
  }
  std::ranges::sort(ranked);
  double room = 4;
  for (int32_t index : dag.best_path(forward)) room += dag.edges[index].word != kNone;
  room *= beam.carriers;
  std::vector<char> kept(dag.edges.size(), false), led(dag.nodes, false), followed(dag.nodes, false);
  FlatMap<char> strings;
  for (auto [regret, index] : ranked) {
    const Edge& edge = dag.edges[index];
    if (!strings.insert(before[edge.from] + hash(edge) + after[edge.to], 0).second) continue;
    kept[index] = true;
    for (int32_t node = edge.from; node && !std::exchange(led[node], true); node = dag.edges[entry[node]].from)
      kept[entry[node]] = true;
    for (int32_t node = edge.to; node != dag.end() && !std::exchange(followed[node], true); node = dag.edges[exit[node]].to)
      kept[exit[node]] = true;
    if (double(strings.size()) >= room) break;
  }
  return kept;
}

class Spotter {
 public:
  Spotter(const Confusions& confusions, const Evidence& weights, SoundBeam beam)
      : confusions_(confusions), weights_(weights), beam_(beam) {}

  // `dag` must be trimmed, and `guided` is the same graph scored with some knowledge of words. Carriers come from both:
  // the first has what it sounded like, the second the words to join on to. `arcs` gains one for each edge added.
  Dag run(const Dag& dag, const Dag& guided, std::vector<Arc>& arcs, const WordTable& phones, const std::vector<const SoundIndex*>& indexes) {
    require(phones.code_count() == confusions_.phone_count, "the phones do not fit the confusions");
    std::vector<char> carriers = choose_carriers(dag, beam_);
    std::ranges::transform(carriers, choose_carriers(guided, beam_), carriers.begin(), std::logical_or());
    Dag result = spell(dag, carriers, arcs, phones);
    for (const SoundIndex* index : indexes) {
      require(index->phone_count == confusions_.phone_count, "the phones do not fit the confusions");
      spot(*index, result, arcs);
    }
    for (const Step& step : steps_) {
      if (step.phone == kNone) continue;
      Evidence noise{step.acoustic, step.language, -confusions_.heard(step.phone)[confusions_.phone_count], 0, 1};
      add(result, arcs, step.from, step.to, kNone, noise);
    }
    Groups entering(result.nodes, result.edges.size(), [&](size_t index) { return result.edges[index].to; });
    Dag sorted{result.nodes, {}};
    sorted.edges.reserve(result.edges.size());
    for (int32_t node = 0; node < result.nodes; ++node)
      for (int32_t index : entering[node]) sorted.edges.push_back(result.edges[index]);
    return sorted;
  }

 private:
  static constexpr float kPauseNats = 1.5;  // for silence inside an added word

  struct Step {  // one phone of a carrier, or its silence
    int32_t from, to, phone;
    double acoustic, language;
    float regret = 0;  // against the best carrier into `to`
  };

  struct Token {
    int32_t node;  // in the trie
    int32_t start;
    float cost;  // of the edits
    float loss;  // the cost and the regret of the carrier, which decide between tokens
    int32_t step, previous;  // the way back, to add up the carrier's scores
  };

  // Makes room for a node between each two phones of a carrier, and lists the steps between them.
  Dag spell(const Dag& dag, const std::vector<char>& carriers, const std::vector<Arc>& arcs, const WordTable& phones) {
    std::vector<int32_t> number(dag.nodes + 1, 0);
    for (size_t index = 0; index < dag.edges.size(); ++index)
      if (const Edge& edge = dag.edges[index]; carriers[index] && edge.word != kNone)
        number[edge.from + 1] += std::max(0, int32_t(phones[edge.word].codes.size()) - 1);
    for (int32_t node = 0; node < dag.nodes; ++node) number[node + 1] += number[node] + 1;
    Dag result{number.back(), dag.edges};
    seconds_.assign(result.nodes, NAN);
    std::vector<int32_t> last_used = number;
    for (size_t index = 0; index < dag.edges.size(); ++index) {
      const Edge& old = dag.edges[index];
      Edge& edge = result.edges[index];
      edge.from = number[old.from], edge.to = number[old.to];
      if (!carriers[index] || old.to == dag.end()) continue;
      const Arc& arc = arcs[edge.origin];
      seconds_[edge.from] = std::fmax(seconds_[edge.from], arc.start_seconds);
      seconds_[edge.to] = std::fmax(seconds_[edge.to], arc.end_seconds);
      if (edge.word == kNone) steps_.push_back({edge.from, edge.to, kNone, arc.evidence.acoustic, arc.evidence.language});
      else spell_word(edge, arc, phones[edge.word].codes, last_used[old.from]);
    }
    std::ranges::stable_sort(steps_, {}, &Step::to);
    std::vector<double> forward(result.nodes, kImpossible);
    auto through = [&](const Step& step) {
      double before = forward[step.from] == kImpossible ? 0 : forward[step.from];
      return before + weights_.acoustic * step.acoustic + weights_.language * step.language;
    };
    for (const Step& step : steps_) forward[step.to] = std::max(forward[step.to], through(step));
    for (Step& step : steps_) step.regret = float((forward[step.to] - through(step)) / std::max(weights_.sound, 0.1));
    return result;
  }

  void spell_word(const Edge& edge, const Arc& arc, std::span<const int32_t> phones, int32_t& last_used) {
    int32_t from = edge.from;
    double count = double(phones.size());
    for (size_t done = 1; done <= phones.size(); ++done) {
      int32_t to = done == phones.size() ? edge.to : ++last_used;
      if (to != edge.to) seconds_[to] = arc.start_seconds + (arc.end_seconds - arc.start_seconds) * done / count;
      steps_.push_back({from, to, phones[done - 1], arc.evidence.acoustic / count, arc.evidence.language / count});
      from = to;
    }
  }

  void spot(const SoundIndex& index, Dag& result, std::vector<Arc>& arcs) {
    index_ = &index;
    tokens_.clear();
    slots_.assign(index.nodes.size(), kNone);
    allowances_.clear();
    for (const SoundIndex::Node& node : index.nodes)
      allowances_.push_back(float(beam_.first_nats + beam_.nats_per_phone * node.depth) + node.rarity);
    std::vector<int32_t> first(result.nodes + 1, 0);
    std::vector<char> left(result.nodes, false);
    for (const Step& step : steps_) left[step.from] = true;
    size_t step = 0;
    for (int32_t node = 0; node < result.nodes; ++node) {
      first_here_ = first[node];
      for (; step < steps_.size() && steps_[step].to == node; ++step)
        for (int32_t token = first[steps_[step].from]; token < first[steps_[step].from + 1]; ++token)
          advance(token, int32_t(step));
      skip_unheard(first_here_);
      emit(node, result, arcs);
      if (left[node]) {
        // Fresh tokens come last, so that they never displace a word that ends here.
        tokens_.push_back({0, node, 0, 0, kNone, kNone});
        skip_unheard(int32_t(tokens_.size()) - 1);
      }
      first[node + 1] = int32_t(tokens_.size());
    }
  }

  void offer(int32_t node, const Token& from, float cost, float regret, int32_t step, int32_t previous) {
    float loss = from.loss + cost + regret;
    if (loss > allowances_[node]) return;
    int32_t& slot = slots_[node];
    if (slot < first_here_) {
      slot = int32_t(tokens_.size());
      tokens_.push_back({node, from.start, from.cost + cost, loss, step, previous});
    } else if (loss < tokens_[slot].loss) {
      tokens_[slot] = {node, from.start, from.cost + cost, loss, step, previous};
    }
  }

  void advance(int32_t previous, int32_t step) {
    const Token token = tokens_[previous];
    int32_t phone = steps_[step].phone;
    float regret = steps_[step].regret;
    if (phone == kNone) {
      if (token.step != kNone) offer(token.node, token, kPauseNats, regret, step, previous);
      return;
    }
    const float* costs = confusions_.heard(phone);
    const SoundIndex::Node& node = index_->nodes[token.node];
    if (token.node) offer(token.node, token, costs[confusions_.phone_count], regret, step, previous);
    for (int32_t child = node.first_child; child < node.last_child; ++child)
      offer(child, token, costs[index_->nodes[child].phone], regret, step, previous);
  }

  void skip_unheard(int32_t first) {
    const float* costs = confusions_.heard(confusions_.phone_count);
    for (size_t at = first; at < tokens_.size(); ++at) {
      const Token token = tokens_[at];
      const SoundIndex::Node& node = index_->nodes[token.node];
      for (int32_t child = node.first_child; child < node.last_child; ++child)
        offer(child, token, costs[index_->nodes[child].phone], 0, token.step, token.previous);
    }
  }

  void emit(int32_t to, Dag& result, std::vector<Arc>& arcs) {
    for (size_t at = first_here_; at < tokens_.size(); ++at) {
      const Token& token = tokens_[at];
      const SoundIndex::Node& node = index_->nodes[token.node];
      if (node.first_word == node.last_word) continue;
      Evidence evidence{0, 0, -token.cost, 1, 0};
      for (const Token* back = &token; back->step != kNone; back = &tokens_[back->previous])
        evidence.acoustic += steps_[back->step].acoustic, evidence.language += steps_[back->step].language;
      for (int32_t word = node.first_word; word < node.last_word; ++word)
        if (token.loss <= allowances_[token.node] - node.rarity + index_->words[word].second)
          add(result, arcs, token.start, to, index_->words[word].first, evidence);
    }
  }

  void add(Dag& result, std::vector<Arc>& arcs, int32_t from, int32_t to, int32_t word, const Evidence& evidence) {
    result.edges.push_back({from, to, word, int32_t(arcs.size()), evidence.weighted(weights_) + tie_break(word)});
    arcs.push_back({evidence, seconds_[from], seconds_[to]});
  }

  const Confusions& confusions_;
  Evidence weights_;
  SoundBeam beam_;
  std::vector<Step> steps_;  // sorted by `to`
  std::vector<double> seconds_;
  const SoundIndex* index_ = nullptr;
  std::vector<Token> tokens_;
  std::vector<int32_t> slots_;  // by trie node: its token at the node in hand, if not below `first_here_`
  std::vector<float> allowances_;
  int32_t first_here_ = 0;
};

}  // namespace pearl
