// A grammar as the chart reads it, with the tables that score a rule in its context.
#pragma once

#include <atomic>
#include <memory>
#include <queue>

#include "kernel/flat_map.h"
#include "kernel/require.h"
#include "lattice/kernel/graph/dag.h"
#include "lattice/kernel/graph/topology.h"

namespace pearl {

// For one symbol: how likely, at best, each other symbol is to begin with it. This is Earley prediction worked out
// ahead of time.
class Corners {
 public:
  static constexpr float kNever = -std::numeric_limits<float>::infinity();

  explicit Corners(int32_t symbol_count) {
    if (symbol_count <= kMostDense) dense_.assign(symbol_count, kNever);
  }

  float operator[](int32_t symbol) const {
    if (!dense_.empty()) return dense_[symbol];
    const float* found = sparse_.find(symbol);
    return found ? *found : kNever;
  }

  void set(int32_t symbol, float log_prob) {
    if (dense_.empty()) *sparse_.insert(symbol, log_prob).first = log_prob;
    else dense_[symbol] = log_prob;
  }

 private:
  static constexpr int32_t kMostDense = 4096;  // dense rows are faster, but take this many squared in all

  std::vector<float> dense_;
  FlatMap<float> sparse_;
};

// See `Ratios` in model/syntax.py.
class Ratios {
 public:
  Ratios() = default;

  Ratios(const std::vector<int32_t>& rows, const std::vector<double>& log_ratios) {
    require(rows.size() == 4 * log_ratios.size(), "a table's columns differ in length");
    require_finite(log_ratios, "a ratio");
    for (size_t row = 0; row < log_ratios.size(); ++row) {
      const int32_t* cells = &rows[4 * row];
      table_.insert(key(mix(0, pair_key(cells[0], cells[1])), cells[2], cells[3]), float(log_ratios[row]));
    }
  }

  bool empty() const { return !table_.size(); }

  double operator()(int32_t a, int32_t b, int32_t c, int32_t outcome) const {
    uint64_t wide = mix(0, pair_key(a, b));
    const float* wide_backoff = table_.find(key(wide, kNone, kNone));
    if (!wide_backoff) return 0;
    const float* wide_ratio = table_.find(key(wide, kNone, outcome));
    double lower = wide_ratio ? *wide_ratio : *wide_backoff;
    const float* backoff = c == kNone ? nullptr : table_.find(key(wide, c, kNone));
    if (!backoff) return lower;
    const float* ratio = wide_ratio ? table_.find(key(wide, c, outcome)) : nullptr;
    return ratio ? *ratio : *backoff + lower;
  }

 private:
  static uint64_t key(uint64_t wide, int32_t c, int32_t outcome) { return mix(wide, pair_key(c, outcome)); }

  FlatMap<float> table_;
};

struct Rules {
  int32_t symbol_count, terminal_count;
  int32_t first_fallback;  // symbols from here on hold the fallback cover, which no beam may prune
  std::vector<int32_t> lhs, rhs_offsets, rhs, head_child;
  std::vector<double> log_prob;
  Ratios context, dependents, valency;
};

class Grammar : public Rules {
 public:
  struct Opening {              // a rule, filed under its first symbol
    int32_t rule, lhs, second;  // no second symbol is kNone
    float log_prob;
  };
  std::vector<int32_t> rule_at;  // by position in `rhs`

  explicit Grammar(Rules given) : Rules(std::move(given)) {
    size_t rules = lhs.size();
    require_rules(symbol_count, terminal_count, lhs, rhs_offsets, rhs);
    require(log_prob.size() == rules && head_child.size() == rules, "a grammar's columns differ in length");
    for (size_t rule = 0; rule < rules; ++rule) {
      require(head_child[rule] >= 0 && head_child[rule] < length(rule), "a rule has no head");
      require(log_prob[rule] < 1e6, "a rule's probability is NaN or huge");
      rule_at.resize(rhs_offsets[rule + 1], int32_t(rule));
    }
    index_openings();
    corners_ = std::make_unique<LazyCorners[]>(symbol_count);
  }

  int32_t length(int32_t rule) const { return rhs_offsets[rule + 1] - rhs_offsets[rule]; }

  // How much likelier a dependent is under this head than under any word with the head's terminal.
  double head_score(int32_t rule, int32_t left_head, int32_t right_head) const {
    int32_t side = 1 - head_child[rule], symbol = rhs[rhs_offsets[rule] + side];
    auto [head, dependent] = side ? std::pair(left_head, right_head) : std::pair(right_head, left_head);
    if (head == kNone || dependent == kNone) return 0;
    return dependents(symbol, side, head, dependent) + valency(head, side, kNone, symbol);
  }

  // The rules that begin with a symbol: the fallback's, then the likeliest first.
  std::span<const Opening> openings(int32_t symbol) const {
    return {openings_.data() + opening_offsets_[symbol], openings_.data() + opening_offsets_[symbol + 1]};
  }

  // Found on first use, since an utterance touches few symbols.
  const Corners& corners(int32_t symbol) const {
    LazyCorners& lazy = corners_[symbol];
    if (const Corners* ready = lazy.ready.load(std::memory_order_acquire)) return *ready;
    auto found = std::make_unique<Corners>(find_corners(symbol));
    Corners* first = nullptr;
    return lazy.ready.compare_exchange_strong(first, found.get()) ? *found.release() : *first;
  }

 private:
  struct LazyCorners {
    std::atomic<Corners*> ready = nullptr;
    ~LazyCorners() { delete ready.load(); }
  };

  void index_openings() {
    Groups by_first(symbol_count, lhs.size(), [&](size_t rule) { return rhs[rhs_offsets[rule]]; });
    for (int32_t symbol = 0; symbol < symbol_count; ++symbol) {
      opening_offsets_.push_back(int32_t(openings_.size()));
      for (int32_t rule : by_first[symbol])
        if (log_prob[rule] > -1e30)
          openings_.push_back(
              {rule, lhs[rule], length(rule) > 1 ? rhs[rhs_offsets[rule] + 1] : kNone, float(log_prob[rule])});
      std::ranges::stable_sort(
          openings_.begin() + opening_offsets_.back(), openings_.end(), {},
          [&](const Opening& rule) { return std::pair(rule.lhs < first_fallback, -rule.log_prob); });
    }
    opening_offsets_.push_back(int32_t(openings_.size()));
  }

  Corners find_corners(int32_t corner) const {
    Corners found(symbol_count);
    std::priority_queue<std::pair<float, int32_t>> pending;
    found.set(corner, 0);
    for (pending.emplace(0, corner); !pending.empty();) {
      auto [score, symbol] = pending.top();
      pending.pop();
      if (score < found[symbol]) continue;
      for (const Opening& rule : openings(symbol))
        if (float reached = score + std::min(rule.log_prob, 0.0f); reached > found[rule.lhs])
          found.set(rule.lhs, reached), pending.emplace(reached, rule.lhs);
    }
    return found;
  }

  std::vector<Opening> openings_;
  std::vector<int32_t> opening_offsets_;
  std::unique_ptr<LazyCorners[]> corners_;
};

// The weight of each syntactic source, or a derivation's score under each.
struct SyntaxScores {
  double lexicon = 0, tags = 0, rules = 0, context = 0, heads = 0;
};

}  // namespace pearl
