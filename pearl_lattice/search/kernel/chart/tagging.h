// From a graph of words to the chart's input: a graph of tagged tokens in which each node knows its tag trigram.
#pragma once

#include "grammar.h"
#include "lattice/kernel/graph/paths.h"
#include "word_table.h"

namespace pearl {

struct Leaf {
  int32_t from, to;
  int32_t symbol;
  int32_t lexeme;                 // kNone where heads do not apply
  int32_t tokens;                 // more than one in an idiom
  int32_t first_word, last_word;  // in TagGraph::words; a word goes with its first token
  double lexicon, tags;           // before weights
  double score;                   // every source so far, weighted
  double regret = 0;              // by the word sources, of coming into `to` this way
};

struct Place {
  int32_t trigram = 0;           // centred on the token that starts here
  bool opens = false;            // whether paths start here
  double closing = kImpossible;  // the score for stopping here

  bool operator==(const Place&) const = default;
};

struct TagGraph {
  std::vector<Place> places;
  std::vector<Leaf> leaves;  // from lower to higher places, sorted by `to`
  WordString words;
};

struct Idiom {
  std::vector<int32_t> words;
  int32_t symbol, tag;
  double log_prob;
};

struct Tagger {
  static constexpr int32_t kBoundary = 0;

  std::vector<int32_t> offsets, terminal;  // see `Lexicon` in model/syntax.py
  std::vector<double> log_prob, choice_log_prob;
  std::vector<int32_t> tag_of;
  std::vector<double> tag_log_prob;
  int32_t tag_count;
  std::vector<Idiom> idioms;

  void check() const {
    require(!offsets.empty(), "the lexicon is empty");
    require_offsets(offsets, offsets.size() - 1, terminal.size(), "the lexicon");
    require(log_prob.size() == terminal.size() && choice_log_prob.size() == terminal.size(), "bad lexicon columns");
    require(tag_count > 0 && tag_count <= 256, "the tag count is out of range");
    require(tag_log_prob.size() == size_t(tag_count) * tag_count * tag_count, "the tag trigram is no cube");
    require_range(terminal, 0, tag_of.size(), "a terminal");
    require_range(tag_of, 0, tag_count, "a tag");
    for (const auto* column : {&log_prob, &choice_log_prob, &tag_log_prob}) require_finite(*column, "a probability");
    for (const Idiom& idiom : idioms)
      require(!idiom.words.empty() && idiom.tag >= 0 && idiom.tag < tag_count, "bad idiom");
  }

  // `words` has no empty edges but those into its end. A word with no tokens is outside the grammar.
  TagGraph run(const Dag& words, const WordTable& tokens, const SyntaxScores& weights, Beam beam, bool finished) const {
    require(size_t(tokens.code_count()) < offsets.size(), "the words do not fit the lexicon");
    TagGraph graph;
    std::vector<TaggedLeaf> tagged;
    Dag dag = prune(read(words, tokens, tagged, graph.words), beam);
    if (!dag.edges.empty()) split_by_trigram(dag, tagged, weights, finished, graph);
    return graph;
  }

 private:
  static constexpr int32_t kEdgesBetweenChecks = 64;

  struct TaggedLeaf {
    Leaf leaf;
    int32_t tag;
  };

  // One edge for each token and terminal. Its score is for pruning; the leaf keeps the one that counts.
  Dag read(const Dag& words, const WordTable& tokens, std::vector<TaggedLeaf>& tagged, WordString& spoken) const {
    std::vector<int32_t> number(words.nodes + 1, 0);
    for (const Edge& edge : words.edges)
      if (edge.word != kNone) number[edge.from + 1] += std::max(0, int32_t(tokens[edge.word].codes.size()) - 1);
    for (int32_t node = 0; node < words.nodes; ++node) number[node + 1] += number[node] + 1;
    std::vector<int32_t> last_used = number;
    Dag dag{number.back(), {}};
    auto add = [&](Leaf leaf, int32_t tag, double choice) {
      dag.edges.push_back({leaf.from, leaf.to, leaf.symbol, int32_t(tagged.size()), leaf.score + choice});
      tagged.push_back({leaf, tag});
    };
    for (const Edge& edge : words.edges) {
      int32_t from = number[edge.from], word = int32_t(spoken.size());
      if (word % kEdgesBetweenChecks == 0) checkpoint(bytes_of(tagged, dag.edges, dag.edges));
      if (edge.word == kNone) {
        require(edge.to == words.end(), "timing must be merged before tagging");
        add({from, number[edge.to], kNone, kNone, 0, word, word, 0, 0, edge.score}, kBoundary, 0);
        continue;
      }
      spoken.push_back(edge.word);
      std::span<const int32_t> codes = tokens[edge.word].codes;
      for (size_t at = 0; at < codes.size(); ++at) {
        int32_t to = at + 1 == codes.size() ? number[edge.to] : ++last_used[edge.from];
        for (int32_t lexeme = offsets[codes[at]]; lexeme < offsets[codes[at] + 1]; ++lexeme)
          add({from, to, terminal[lexeme], lexeme, 1, word, word + !at, log_prob[lexeme], 0, at ? 0 : edge.score},
              tag_of[terminal[lexeme]], choice_log_prob[lexeme]);
        from = to;
      }
    }
    for (const Idiom& idiom : idioms) {
      int32_t word = int32_t(spoken.size()), count = 0;
      for (int32_t id : idiom.words) spoken.push_back(id), count += std::max<int32_t>(1, tokens[id].codes.size());
      for (const Edge& span : find(words, idiom.words))
        add({number[span.from], number[span.to], idiom.symbol, kNone, count, word, int32_t(spoken.size()),
             idiom.log_prob, 0, span.score},
            idiom.tag, 0);
    }
    std::ranges::stable_sort(dag.edges, {}, &Edge::to);
    return dag;
  }

  // An edge over each run of `phrase`.
  static std::vector<Edge> find(const Dag& words, const WordString& phrase) {
    std::vector<Edge> runs;
    for (const Edge& edge : words.edges)
      if (edge.word == phrase.back()) runs.push_back(edge);
    for (size_t at = phrase.size() - 1; at-- && !runs.empty();) {
      std::vector<Edge> longer;
      for (const Edge& run : runs)
        for (const Edge& edge : std::ranges::equal_range(words.edges, run.from, {}, &Edge::to))
          if (edge.word == phrase[at]) longer.push_back({edge.from, run.to, kNone, kNone, edge.score + run.score});
      runs = std::move(longer);
    }
    return runs;
  }

  // A place is a node with the tag behind it and the two ahead, so every theory that starts there has one trigram.
  void split_by_trigram(const Dag& dag, const std::vector<TaggedLeaf>& tagged, const SyntaxScores& weights,
                        bool finished, TagGraph& graph) const {
    bool uses_tags = weights.tags != 0 || weights.context != 0;
    auto tag = [&](const Edge& edge) { return uses_tags ? tagged[edge.origin].tag : kBoundary; };
    auto trigram = [&](int32_t a, int32_t b, int32_t c) { return (a * tag_count + b) * tag_count + c; };
    auto include = [](std::vector<int32_t>& set, int32_t value) {
      if (auto at = std::ranges::lower_bound(set, value); at == set.end() || *at != value) set.insert(at, value);
    };
    std::vector<std::vector<int32_t>> behind(dag.nodes), ahead(dag.nodes);  // `ahead` holds pairs of tags
    behind[0] = ahead[dag.end()] = {kBoundary};
    for (auto edge = dag.edges.rbegin(); edge != dag.edges.rend(); ++edge) {
      include(behind[edge->to], tag(*edge));
      for (int32_t pair : ahead[edge->to]) include(ahead[edge->from], tag(*edge) * tag_count + pair / tag_count);
    }
    std::vector<int32_t> first(dag.nodes);
    for (int32_t node = 0; node < dag.end(); ++node) {
      first[node] = int32_t(graph.places.size());
      for (int32_t before : behind[node])
        for (int32_t pair : ahead[node]) graph.places.push_back({before * tag_count * tag_count + pair});
    }
    auto place = [&](int32_t node, int32_t before, int32_t pair) {
      size_t row = std::ranges::find(behind[node], before) - behind[node].begin();
      return int32_t(first[node] + row * ahead[node].size() +
                     (std::ranges::find(ahead[node], pair) - ahead[node].begin()));
    };
    std::vector<double> forward(dag.nodes, kImpossible);
    forward[0] = 0;
    for (const Edge& edge : dag.edges)
      forward[edge.to] = std::max(forward[edge.to], forward[edge.from] + tagged[edge.origin].leaf.score);
    for (int32_t pair : ahead[0]) graph.places[place(0, kBoundary, pair)].opens = true;
    for (const Edge& edge : dag.edges) {
      const Leaf& word = tagged[edge.origin].leaf;
      if (edge.origin % kEdgesBetweenChecks == 0) checkpoint(2 * bytes_of(graph.leaves));
      for (int32_t before : behind[edge.from]) {
        if (edge.to == dag.end()) {
          graph.places[place(edge.from, before, kBoundary)].closing = word.score;
          continue;
        }
        for (int32_t pair : ahead[edge.to]) {
          int32_t next = pair / tag_count;
          Leaf leaf = word;
          leaf.regret = forward[edge.to] - (forward[edge.from] + word.score);
          leaf.from = place(edge.from, before, tag(edge) * tag_count + next), leaf.to = place(edge.to, tag(edge), pair);
          // Each token pays for the tag after it, and the first for its own as well.
          if (uses_tags && (finished || next != kBoundary)) leaf.tags = tag_log_prob[trigram(before, tag(edge), next)];
          if (uses_tags && !edge.from) leaf.tags += tag_log_prob[trigram(kBoundary, kBoundary, tag(edge))];
          leaf.score += weights.lexicon * leaf.lexicon + weights.tags * leaf.tags;
          graph.leaves.push_back(leaf);
        }
      }
    }
    std::ranges::stable_sort(graph.leaves, {}, &Leaf::to);
  }
};

}  // namespace pearl
