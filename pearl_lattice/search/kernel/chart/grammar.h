// A grammar as the chart reads it, with the tables that score a rule in its context.
#pragma once

#include <atomic>
#include <memory>
#include <queue>

#include "kernel/flat_map.h"
#include "kernel/require.h"
#include "kernel/sorted.h"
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

  bool is_dense() const { return !dense_.empty(); }

  // Takes in the ways up from another symbol, which is reached at `log_prob`. Both are dense.
  void merge(const Corners& above, float log_prob) {
    for (size_t symbol = 0; symbol < dense_.size(); ++symbol)
      dense_[symbol] = std::max(dense_[symbol], above.dense_[symbol] + log_prob);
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

  // `columns` has the four of the sorted rows, one after the other. Both are read where they lie.
  Ratios(std::span<const int32_t> columns, std::span<const float> log_ratios) : log_ratios_(log_ratios) {
    size_t rows = log_ratios.size();
    require(columns.size() == 4 * rows, "a table's columns differ in length");
    require_finite(log_ratios, "a ratio");
    const int32_t *a = columns.data(), *b = a + rows;
    narrow_ = b + rows, outcomes_ = narrow_ + rows;
    for (size_t first = 0, row = 0; first < rows; first = row) {
      while (row < rows && a[row] == a[first] && b[row] == b[first] && narrow_[row] == kNone) ++row;
      size_t middle = row;
      while (row < rows && a[row] == a[first] && b[row] == b[first]) ++row;
      if (first < middle && outcomes_[first] == kNone)
        groups_.insert(pair_key(a[first], b[first]), {int32_t(first), int32_t(middle), int32_t(row)});
    }
  }

  double operator()(int32_t a, int32_t b, int32_t c, int32_t outcome) const {
    const Group* group = groups_.find(pair_key(a, b));
    if (!group) return 0;
    int32_t wide = find_sorted(outcomes_, group->first, group->middle, outcome);
    double lower = log_ratios_[wide < 0 ? group->first : wide];
    auto key_at = [&](int32_t row) { return pair_key(narrow_[row], uint32_t(outcomes_[row]) + 1); };
    int32_t backoff = c == kNone ? -1 : find_sorted_by(key_at, group->middle, group->last, pair_key(c, 0));
    if (backoff < 0) return lower;
    int32_t row = wide < 0 ? -1 : find_sorted_by(key_at, backoff, group->last, pair_key(c, outcome + 1));
    return row < 0 ? log_ratios_[backoff] + lower : log_ratios_[row];
  }

 private:
  struct Group {  // the rows of one wide context: its own, from its back-off weight on; then those of the narrow ones
    int32_t first, middle, last;
  };

  const int32_t *narrow_ = nullptr, *outcomes_ = nullptr;
  std::span<const float> log_ratios_;
  FlatMap<Group> groups_;
};

struct Rules {
  int32_t symbol_count, terminal_count;
  int32_t first_fallback;  // symbols from here on hold the fallback cover, which no beam may prune
  std::vector<int32_t> lhs, rhs_offsets, rhs, head_child;
  std::vector<double> log_prob;
  const Ratios &context, &dependents, &valency;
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
    const Corners* ready = known_corners(symbol);
    return ready ? *ready : add_corners(symbol, true);
  }

 private:
  static constexpr size_t kHubRules = 48;      // a symbol that begins so many lies on most ways up
  static constexpr float kCornerSteps = 4096;  // to a nat. Sums of whole steps are exact, in any order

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

  const Corners* known_corners(int32_t symbol) const { return corners_[symbol].ready.load(std::memory_order_acquire); }

  [[gnu::noinline]] const Corners& add_corners(int32_t symbol, bool with_hubs) const {
    auto found = std::make_unique<Corners>(find_corners(symbol, with_hubs));
    Corners* first = nullptr;
    return corners_[symbol].ready.compare_exchange_strong(first, found.get()) ? *found.release() : *first;
  }

  // Dijkstra's search, which goes no further than a symbol whose corners are known.
  Corners find_corners(int32_t corner, bool with_hubs) const {
    Corners found(symbol_count);
    std::priority_queue<std::pair<float, int32_t>> pending;
    found.set(corner, 0);
    for (pending.emplace(0, corner); !pending.empty();) {
      auto [score, symbol] = pending.top();
      pending.pop();
      if (score < found[symbol]) continue;
      const Corners* above = known_corners(symbol);
      if (found.is_dense() && !above && with_hubs && symbol != corner && openings(symbol).size() >= kHubRules)
        above = &add_corners(symbol, false);
      if (found.is_dense() && above) {
        found.merge(*above, score);
        continue;
      }
      for (const Opening& rule : openings(symbol)) {
        float reached = score + std::floor(std::min(rule.log_prob, 0.0f) * kCornerSteps + 0.5f) / kCornerSteps;
        if (reached > found[rule.lhs]) found.set(rule.lhs, reached), pending.emplace(reached, rule.lhs);
      }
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
