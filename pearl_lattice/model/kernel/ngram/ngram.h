// A back-off n-gram as a state machine. States are equal whenever their futures are.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernel/require.h"
#include "kernel/sorted.h"

namespace pearl {

// A trie that is read where it lies. Node 0 is the empty context; then come the n-grams, by order and sorted. Those
// below the highest order are contexts.
struct NgramTables {
  std::span<const int32_t> tokens, states;  // by node: its last token, and the state after it
  std::span<const float> log_probs;
  std::span<const int32_t> firsts, suffixes;  // by context: its first child, and the state that it backs off to
  std::span<const float> backoffs;
};

class Ngram {
 public:
  static constexpr int32_t kUnknown = 0, kStart = 1, kEnd = 2;
  static constexpr int32_t kNoContext = 0;

  explicit Ngram(const NgramTables& tables) : tables_(tables) {
    const auto& [tokens, states, log_probs, firsts, suffixes, backoffs] = tables;
    size_t nodes = tokens.size(), contexts = suffixes.size();
    require(contexts > 0 && contexts <= nodes && states.size() == nodes && log_probs.size() == nodes &&
                backoffs.size() == contexts && firsts.size() == contexts + 1,
            "bad n-gram columns");
    require(firsts[0] == 1 && size_t(firsts.back()) == nodes && std::ranges::is_sorted(firsts), "bad n-gram offsets");
    require(this->tokens() > kEnd, "an n-gram lacks its sentence marks");
    require_range(tokens, 0, this->tokens(), "an n-gram token");
    require_range(states, 0, contexts, "an n-gram state");
    require_finite(log_probs, "an n-gram probability");
    require_finite(backoffs, "a back-off weight");
    bool shortens = true;
    for (size_t node = 1; node < contexts; ++node) shortens &= uint32_t(suffixes[node]) < node;
    require(shortens, "an n-gram backs off in a circle");
  }

  int32_t start() const { return tables_.states[1 + kStart]; }
  int32_t tokens() const { return tables_.firsts[1] - 1; }
  int32_t states() const { return int32_t(tables_.suffixes.size()); }

  // The next state and the token's log probability.
  std::pair<int32_t, double> step(int32_t state, int32_t token) const {
    double backoff = 0;
    for (; state != kNoContext; state = tables_.suffixes[state]) {
      if (int32_t node = find_sorted(tables_.tokens, tables_.firsts[state], tables_.firsts[state + 1], token); node > 0)
        return {tables_.states[node], backoff + tables_.log_probs[node]};
      backoff += tables_.backoffs[state];
    }
    return {tables_.states[1 + token], backoff + tables_.log_probs[1 + token]};
  }

 private:
  NgramTables tables_;
};

// The columns of `NgramTables` that follow from the n-grams.
struct NgramLinks {
  std::vector<int32_t> tokens{0}, states, firsts, suffixes{Ngram::kNoContext};

  // Order k+1 has k+1 tokens a row. Unigram rows are the token ids in order. `backoffs` is by context.
  NgramLinks(const std::vector<std::span<const int32_t>>& grams, std::span<const float> backoffs) {
    require(!grams.empty(), "bad n-gram orders");
    size_t contexts = 1;
    for (size_t order = 1; order <= grams.size(); ++order) {
      std::span<const int32_t> rows = grams[order - 1];
      require(rows.size() % order == 0, "bad n-gram columns");
      require_range(rows, 0, grams[0].size(), "an n-gram token");
      contexts = tokens.size();
      for (size_t at = 0; at < rows.size(); at += order) add(rows.subspan(at, order));
      firsts.resize(contexts + 1, int32_t(tokens.size()));
      firsts.pop_back();
    }
    require(backoffs.size() == contexts, "bad n-gram columns");
    firsts.push_back(int32_t(tokens.size()));
    // A context that predicts nothing of its own is the same state as its suffix.
    states.resize(tokens.size(), Ngram::kNoContext);
    for (size_t node = 1; node < tokens.size(); ++node) {
      suffixes[node] = states[suffixes[node]];
      bool matters = node < contexts && (firsts[node] < firsts[node + 1] || backoffs[node] != 0);
      states[node] = matters ? int32_t(node) : suffixes[node];
    }
    suffixes.resize(contexts);
  }

 private:
  // Of a context whose children are all in.
  int32_t child(int32_t node, int32_t token) const {
    int32_t last = size_t(node) + 1 < firsts.size() ? firsts[node + 1] : int32_t(tokens.size());
    return std::max(find_sorted(std::span(tokens), firsts[node], last, token), Ngram::kNoContext);
  }

  void add(std::span<const int32_t> gram) {
    int32_t context = Ngram::kNoContext, suffix = Ngram::kNoContext, node = int32_t(tokens.size());
    for (int32_t token : gram.first(gram.size() - 1))
      require((context = child(context, token)) != Ngram::kNoContext, "an n-gram lacks its prefix");
    bool is_first = size_t(context) >= firsts.size();
    require(is_first || (size_t(context) + 1 == firsts.size() && tokens.back() < gram.back()),
            "the n-grams are out of order, or one is listed twice");
    firsts.resize(context + 1, node);
    if (context != Ngram::kNoContext)
      for (int32_t shorter = context; suffix == Ngram::kNoContext;)
        suffix = child(shorter = suffixes[shorter], gram.back());
    tokens.push_back(gram.back()), suffixes.push_back(suffix);
  }
};

}  // namespace pearl
