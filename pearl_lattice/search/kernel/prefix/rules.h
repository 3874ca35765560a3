// A grammar's rules, reweighted so that every symbol derives a finite string with probability 1.
#pragma once

#include <cmath>

#include "closure.h"

namespace pearl::prefix {

struct Rules {
  int32_t symbol_count, terminal_count, start;
  std::vector<int32_t> lhs, rhs_offsets, rhs;
  std::vector<double> weight;  // 0 for a rule that can never be used

  size_t size() const { return lhs.size(); }
  std::span<const int32_t> children(size_t rule) const {
    return {rhs.data() + rhs_offsets[rule], rhs.data() + rhs_offsets[rule + 1]};
  }

  void validate() const {
    require(terminal_count <= start && start < symbol_count, "the start is no nonterminal");
    require(weight.size() == size(), "columns differ in length");
    require_rules(symbol_count, terminal_count, lhs, rhs_offsets, rhs);
    require_finite(weight, "log_prob");
  }
};

inline void drop_unproductive(Rules& rules) {
  std::vector<std::pair<int32_t, int32_t>> uses;
  std::vector<size_t> lacking(rules.size());
  for (size_t rule = 0; rule < rules.size(); ++rule) {
    lacking[rule] = rules.children(rule).size();
    if (rules.weight[rule] > 0)
      for (int32_t symbol : rules.children(rule)) uses.push_back({symbol, int32_t(rule)});
  }
  Rows<int32_t> users(rules.symbol_count, uses);
  Masses productive(rules.symbol_count);
  for (int32_t terminal = 0; terminal < rules.terminal_count; ++terminal) productive.add(terminal, 1);
  for (size_t index = 0; index < productive.touched.size(); ++index)
    for (int32_t rule : users[productive.touched[index]])
      if (--lacking[rule] == 0) productive.add(rules.lhs[rule], 1);
  for (size_t rule = 0; rule < rules.size(); ++rule)
    if (lacking[rule]) rules.weight[rule] = 0;
}

// The total weight of each symbol's finite derivations: the least solution of Z(X) = sum of weight * product of Z.
class Partition {
 public:
  explicit Partition(const Rules& rules) : rules_(rules), total_(rules.symbol_count), place_(rules.symbol_count) {
    Links needs;
    std::vector<std::pair<int32_t, int32_t>> owned, grouped;
    for (size_t rule = 0; rule < rules.size(); ++rule) {
      if (rules.weight[rule] == 0) continue;
      owned.push_back({rules.lhs[rule], int32_t(rule)});
      for (int32_t symbol : rules.children(rule)) needs.push_back({symbol, {rules.lhs[rule], 1}});
    }
    rules_of_ = {total_.size(), owned};
    component_ = components_of({total_.size(), needs});
    std::fill_n(total_.begin(), rules.terminal_count, 1.0);
    for (int32_t symbol = rules.terminal_count; symbol < rules.symbol_count; ++symbol)
      grouped.push_back({component_[symbol], symbol});
    Rows<int32_t> members(total_.size(), grouped);
    for (size_t component = 0; component < members.size(); ++component)
      if (!iterate(members[component])) newton(members[component]);
  }

  double of_rule(size_t rule) const {
    double product = rules_.weight[rule];
    for (int32_t symbol : rules_.children(rule)) product *= total_[symbol];
    return std::min(floored(product), 1 / TINY);
  }

  double of_rules(int32_t symbol) const {
    double sum = 0;
    for (int32_t rule : rules_of_[symbol]) sum += of_rule(rule);
    return sum;
  }

 private:
  static constexpr int SWEEPS = 300, NEWTON_STEPS = 60;

  bool iterate(std::span<const int32_t> members) {
    for (int sweep = 0; sweep < SWEEPS; ++sweep) {
      bool settled = true;
      for (int32_t symbol : members) {
        double sum = of_rules(symbol);
        settled &= sum - total_[symbol] <= 1e-15 * sum;
        total_[symbol] = sum;
      }
      if (settled) return true;
    }
    return false;
  }

  // Iteration crawls near a critical grammar, such as S -> S S | a with even weights. This gains a bit a step there.
  void newton(std::span<const int32_t> members) {
    for (int32_t place = 0; int32_t symbol : members) place_[symbol] = place++;
    Agenda agenda(members.size());
    for (int step = 0; step < NEWTON_STEPS; ++step) {
      Links slopes;
      Masses change(members.size());
      for (int32_t symbol : members) {
        double shortfall = of_rules(symbol) - total_[symbol];
        if (shortfall > 1e-15 * total_[symbol]) change.add(place_[symbol], shortfall);
        for (int32_t rule : rules_of_[symbol])
          for (double weight = of_rule(rule); int32_t child : rules_.children(rule))
            if (component_[child] == component_[symbol])
              slopes.push_back({place_[child], {place_[symbol], weight / total_[child]}});
      }
      if (change.touched.empty()) return;
      Closure closure(members.size(), slopes);
      if (closure.greatest_loop() > 1 - 1e-9) return;
      closure.spread(change, agenda);
      for (int32_t symbol : members) total_[symbol] += change[place_[symbol]];
    }
  }

  const Rules& rules_;
  std::vector<double> total_;
  std::vector<int32_t> place_, component_;
  Rows<int32_t> rules_of_;
};

// Keeps the ratios between sentences, and gives them the weight that dead ends and endless derivations had.
inline Rules conditioned(Rules rules) {
  rules.validate();
  drop_unproductive(rules);
  Partition partition(rules);
  std::vector<double> weights(rules.size()), sums(rules.symbol_count);
  for (size_t rule = 0; rule < rules.size(); ++rule)
    if (rules.weight[rule] > 0) sums[rules.lhs[rule]] += weights[rule] = partition.of_rule(rule);
  for (size_t rule = 0; rule < rules.size(); ++rule)
    if (weights[rule] > 0) weights[rule] = floored(weights[rule] / sums[rules.lhs[rule]]);
  rules.weight = std::move(weights);
  return rules;
}

}  // namespace pearl::prefix
