// A grammar as the chart reads it, with the tables that score a rule in its context.
#pragma once

#include <array>

#include "kernel/flat_map.h"
#include "kernel/require.h"
#include "lattice/kernel/graph/dag.h"
#include "lattice/kernel/graph/topology.h"

namespace pearl {

// A set of symbols, folded into 256 bits. It may seem to hold a symbol that it does not, never the reverse.
struct Signature {
  std::array<uint64_t, 4> bits{};

  void add(int32_t symbol) { bits[symbol >> 6 & 3] |= uint64_t(1) << (symbol & 63); }
  void fill() { bits.fill(~uint64_t(0)); }
  bool meets(const Signature& other) const {
    return (bits[0] & other.bits[0]) | (bits[1] & other.bits[1]) | (bits[2] & other.bits[2]) | (bits[3] & other.bits[3]);
  }
  // Whether anything was new.
  bool join(const Signature& other) {
    Signature before = *this;
    for (size_t part = 0; part < bits.size(); ++part) bits[part] |= other.bits[part];
    return before != *this;
  }
  bool operator==(const Signature&) const = default;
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

struct Grammar {
  int32_t symbol_count, terminal_count;
  int32_t first_fallback;  // symbols from here on hold the fallback cover, which no beam may prune
  std::vector<int32_t> lhs, rhs_offsets, rhs, head_child;
  std::vector<double> log_prob;
  Ratios context, dependents, valency;

  struct Opening {  // a rule as prediction reads it
    int32_t rule, first_symbol;
    double log_prob;
  };
  std::vector<Opening> openings;  // by left-hand side, likeliest first
  std::vector<int32_t> opening_offsets;
  std::vector<int32_t> rule_at;  // by position in `rhs`
  std::vector<Signature> first;  // by symbol: the terminals that can begin it

  void prepare() {
    size_t rules = lhs.size();
    require(0 <= terminal_count && terminal_count < symbol_count, "a grammar has no phrases");
    require(log_prob.size() == rules && head_child.size() == rules, "a grammar's columns differ in length");
    require_offsets(rhs_offsets, rules, rhs.size(), "the grammar");
    require_range(lhs, terminal_count, symbol_count, "a left-hand side");
    require_range(rhs, 0, symbol_count, "a symbol");
    for (size_t rule = 0; rule < rules; ++rule) {
      require(head_child[rule] >= 0 && head_child[rule] < length(rule), "a rule is empty or has no head");
      require(log_prob[rule] < 1e6, "a rule's probability is NaN or huge");
      rule_at.resize(rhs_offsets[rule + 1], int32_t(rule));
    }
    index_openings();
    find_first_terminals();
  }

  int32_t length(int32_t rule) const { return rhs_offsets[rule + 1] - rhs_offsets[rule]; }

  // How much likelier a dependent is under this head than under any word with the head's terminal.
  double head_score(int32_t rule, int32_t left_head, int32_t right_head) const {
    int32_t side = 1 - head_child[rule], symbol = rhs[rhs_offsets[rule] + side];
    auto [head, dependent] = side ? std::pair(left_head, right_head) : std::pair(right_head, left_head);
    if (head == kNone || dependent == kNone) return 0;
    return dependents(symbol, side, head, dependent) + valency(head, side, kNone, symbol);
  }

 private:
  void index_openings() {
    Groups by_lhs(symbol_count, lhs.size(), [&](size_t rule) { return lhs[rule]; });
    for (int32_t symbol = 0; symbol < symbol_count; ++symbol) {
      opening_offsets.push_back(int32_t(openings.size()));
      for (int32_t rule : by_lhs[symbol])
        if (log_prob[rule] != kImpossible) openings.push_back({rule, rhs[rhs_offsets[rule]], log_prob[rule]});
      std::stable_sort(openings.begin() + opening_offsets.back(), openings.end(),
                       [](const Opening& a, const Opening& b) { return a.log_prob > b.log_prob; });
    }
    opening_offsets.push_back(int32_t(openings.size()));
  }

  void find_first_terminals() {
    Groups opened_by(symbol_count, lhs.size(), [&](size_t rule) { return rhs[rhs_offsets[rule]]; });
    first.resize(symbol_count);
    std::vector<int32_t> changed;
    std::vector<char> queued(symbol_count, false);
    for (int32_t terminal = 0; terminal < terminal_count; ++terminal) first[terminal].add(terminal), changed.push_back(terminal);
    for (size_t next = 0; next < changed.size(); ++next) {
      queued[changed[next]] = false;
      for (int32_t rule : opened_by[changed[next]])
        if (first[lhs[rule]].join(first[changed[next]]) && !std::exchange(queued[lhs[rule]], true))
          changed.push_back(lhs[rule]);
    }
  }
};

// The weight of each syntactic source, or a derivation's score under each.
struct SyntaxScores {
  double lexicon = 0, tags = 0, rules = 0, context = 0, heads = 0;
};

}  // namespace pearl
