// A back-off n-gram as a state machine. States are equal whenever their futures are.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernel/flat_map.h"
#include "kernel/require.h"

namespace pearl {

class Ngram {
 public:
  static constexpr int32_t kUnknown = 0, kStart = 1, kEnd = 2;
  static constexpr int32_t kNoContext = 0;

  // Lists by order: order k+1 has k+1 tokens a row. Unigram rows are the token ids in order.
  Ngram(const std::vector<std::vector<int32_t>>& grams, const std::vector<std::vector<float>>& log_probs,
        const std::vector<std::vector<float>>& backoffs) {
    require(!grams.empty() && grams.size() == log_probs.size() && grams.size() == backoffs.size(), "bad n-gram orders");
    tokens_ = int32_t(grams[0].size());
    require(tokens_ > kEnd, "an n-gram lacks its sentence marks");
    nodes_.emplace_back();
    for (size_t order = 1; order <= grams.size(); ++order) {
      size_t rows = log_probs[order - 1].size();
      require(grams[order - 1].size() == rows * order && backoffs[order - 1].size() == rows, "bad n-gram columns");
      require_range(grams[order - 1], 0, tokens_, "an n-gram token");
      require_finite(log_probs[order - 1], "an n-gram probability");
      require_finite(backoffs[order - 1], "a back-off weight");
      for (size_t row = 0; row < rows; ++row)
        add({grams[order - 1].data() + row * order, order}, log_probs[order - 1][row],
            order < grams.size() ? backoffs[order - 1][row] : 0);
    }
    // A context that predicts nothing of its own is the same state as its suffix.
    for (size_t node = 1; node < nodes_.size(); ++node) {
      Node& here = nodes_[node];
      here.suffix = nodes_[here.suffix].state;
      here.state = here.state || here.backoff != 0 ? int32_t(node) : here.suffix;
    }
  }

  int32_t start() const { return nodes_[1 + kStart].state; }
  int32_t tokens() const { return tokens_; }
  int32_t states() const { return int32_t(nodes_.size()); }

  // The next state and the token's log probability.
  std::pair<int32_t, double> step(int32_t state, int32_t token) const {
    double backoff = 0;
    for (; state != kNoContext; state = nodes_[state].suffix) {
      if (const int32_t* found = children_.find(pair_key(state, token)))
        return {nodes_[*found].state, backoff + nodes_[*found].log_prob};
      backoff += nodes_[state].backoff;
    }
    return {nodes_[1 + token].state, backoff + nodes_[1 + token].log_prob};
  }

 private:
  struct Node {
    float log_prob = 0, backoff = 0;
    int32_t suffix = kNoContext;
    int32_t state = 0;  // while building: whether any n-gram extends this one
  };

  int32_t child(int32_t node, int32_t token) const {
    if (node == kNoContext) return 1 + token;
    const int32_t* found = children_.find(pair_key(node, token));
    return found ? *found : kNoContext;
  }

  void add(std::span<const int32_t> gram, float log_prob, float backoff) {
    int32_t context = kNoContext, suffix = kNoContext, node = int32_t(nodes_.size());
    for (int32_t token : gram.first(gram.size() - 1))
      require((context = child(context, token)) != kNoContext, "an n-gram lacks its prefix");
    if (context == kNoContext) {
      require(node == 1 + gram.back(), "unigrams are out of order");
    } else {
      require(children_.insert(pair_key(context, gram.back()), node).second, "an n-gram is listed twice");
      nodes_[context].state = true;
      for (int32_t shorter = context; suffix == kNoContext;)
        suffix = child(shorter = nodes_[shorter].suffix, gram.back());
    }
    nodes_.push_back({log_prob, backoff, suffix, 0});
  }

  int32_t tokens_;
  std::vector<Node> nodes_;  // 0 is the empty context, then one for each n-gram
  FlatMap<int32_t> children_;
};

}  // namespace pearl
