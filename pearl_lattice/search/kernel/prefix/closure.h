// Sums over all paths of a weighted graph with cycles, by one sparse LU factorization a strongly connected component.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <numeric>
#include <queue>
#include <span>
#include <vector>

#include "kernel/require.h"

namespace pearl::prefix {

// Whatever is possible weighs at least this, so underflow never changes a verdict. Its cube is still a double.
constexpr double TINY = 1e-100;
inline double floored(double weight) { return weight > TINY ? weight : TINY; }

template <class T>
class Rows {
 public:
  Rows() = default;
  Rows(size_t count, const std::vector<std::pair<int32_t, T>>& cells) : offsets_(count + 1), cells_(cells.size()) {
    for (const auto& cell : cells) ++offsets_[cell.first + 1];
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    std::vector<size_t> next = offsets_;
    for (const auto& [row, value] : cells) cells_[next[row]++] = value;
  }

  void add(const T& cell) { cells_.push_back(cell); }
  void end_row() { offsets_.push_back(cells_.size()); }
  size_t size() const { return offsets_.size() - 1; }
  std::span<const T> operator[](size_t row) const {
    return {cells_.data() + offsets_[row], cells_.data() + offsets_[row + 1]};
  }

 private:
  std::vector<size_t> offsets_{0};
  std::vector<T> cells_;
};

// A vector that knows which of its values are above zero.
struct Masses {
  std::vector<double> values;
  std::vector<int32_t> touched;

  explicit Masses(size_t size) : values(size) {}
  double operator[](int32_t index) const { return values[index]; }
  bool add(int32_t index, double mass) {
    bool fresh = values[index] == 0;
    if (fresh) touched.push_back(index);
    values[index] = floored(values[index] + mass);
    return fresh;
  }
  void clear() {
    for (int32_t index : touched) values[index] = 0;
    touched.clear();
  }
};

// A set of numbers that gives up its lowest first. Two levels of bits are much quicker than a heap.
class Agenda {
 public:
  explicit Agenda(size_t size) : bits_(size / 64 + 1), blocks_(size / 4096 + 1), first_(blocks_.size()) {}

  void add(int32_t number) {
    bits_[number / 64] |= 1ULL << number % 64;
    blocks_[number / 4096] |= 1ULL << number / 64 % 64;
    first_ = std::min(first_, size_t(number / 4096));
  }

  int32_t take() {  // -1 when none is left
    while (first_ < blocks_.size() && !blocks_[first_]) ++first_;
    if (first_ == blocks_.size()) return -1;
    size_t word = first_ * 64 + std::countr_zero(blocks_[first_]);
    int32_t number = int32_t(word * 64 + std::countr_zero(bits_[word]));
    if (!(bits_[word] &= bits_[word] - 1)) blocks_[first_] &= blocks_[first_] - 1;
    return number;
  }

 private:
  std::vector<uint64_t> bits_, blocks_;
  size_t first_;
};

struct Link {
  int32_t target;
  double weight;
};
using Links = std::vector<std::pair<int32_t, Link>>;

// Strongly connected components, numbered so that no link leads to a lower number. Tarjan's method, without recursion.
inline std::vector<int32_t> components_of(const Rows<Link>& graph) {
  int32_t size = int32_t(graph.size()), visited = 0, found = 0;
  std::vector<int32_t> component(size, -1), order(size, -1), low(size), open;
  std::vector<std::pair<int32_t, size_t>> path;
  auto enter = [&](int32_t node) {
    order[node] = low[node] = visited++;
    open.push_back(node);
    path.push_back({node, 0});
  };
  for (int32_t root = 0; root < size; ++root) {
    if (order[root] < 0) enter(root);
    while (!path.empty()) {
      int32_t node = path.back().first;
      if (path.back().second < graph[node].size()) {
        int32_t target = graph[node][path.back().second++].target;
        if (order[target] < 0) enter(target);
        else if (component[target] < 0) low[node] = std::min(low[node], order[target]);
        continue;
      }
      path.pop_back();
      if (!path.empty()) low[path.back().first] = std::min(low[path.back().first], low[node]);
      if (low[node] != order[node]) continue;
      for (; component[node] < 0; open.pop_back()) component[open.back()] = found;
      ++found;
    }
  }
  for (int32_t& number : component) number = found - 1 - number;
  return component;
}

class Closure {
 public:
  Closure() = default;
  Closure(size_t size, const Links& links) : rank_(size), cyclic_(size) {
    Rows<Link> graph(size, links);
    component_ = components_of(graph);
    order_members(links);
    factor(graph);
  }

  int32_t component(int32_t node) const { return component_[node]; }
  bool on_cycle(int32_t node) const { return cyclic_[component_[node]]; }
  std::span<const int32_t> members(int32_t component) const { return members_[component]; }
  int32_t rank(int32_t node) const { return rank_[node]; }  // its place among the members
  double greatest_loop() const { return greatest_loop_; }   // the sums diverge at 1

  // Adds to `masses` whatever flows from them along paths of any length.
  void spread(Masses& masses, Agenda& agenda) const {
    for (int32_t node : masses.touched) agenda.add(component_[node]);
    for (int32_t component; (component = agenda.take()) >= 0;) {
      if (cyclic_[component]) solve(members_[component], masses);
      for (const auto& [node, link] : onward_[component])
        if (masses.add(link.target, masses[node] * link.weight)) agenda.add(component_[link.target]);
    }
  }

 private:
  static constexpr size_t MAX_WORK = 2'000'000'000, MAX_FILL = 20'000'000;

  // Hubs go last, which keeps the factors sparse.
  void order_members(const Links& links) {
    size_t size = component_.size();
    std::vector<int64_t> in(size), out(size);
    std::vector<std::pair<int32_t, Links::value_type>> onward;
    for (const auto& [source, link] : links) {
      if (component_[source] != component_[link.target]) {
        onward.push_back({component_[source], {source, link}});
        continue;
      }
      cyclic_[component_[source]] = true;
      ++out[source], ++in[link.target];
    }
    onward_ = {size, onward};
    std::vector<std::pair<int32_t, int32_t>> cells;
    for (size_t node = 0; node < size; ++node) cells.push_back({component_[node], int32_t(node)});
    std::ranges::stable_sort(cells, {}, [&](const auto& cell) { return in[cell.second] * out[cell.second]; });
    members_ = {size, cells};
    for (size_t component = 0; component < size; ++component)
      for (int32_t rank = 0; int32_t node : members_[component]) rank_[node] = rank++;
  }

  // Gaussian elimination by rows. No weight is negative, so no pivoting is needed.
  void factor(const Rows<Link>& graph) {
    size_t size = graph.size(), work = 0, fill = 0;
    row_.resize(size);
    Masses row(size);
    std::priority_queue<int32_t, std::vector<int32_t>, std::greater<>> earlier;
    for (size_t component = 0; component < size; ++component) {
      if (!cyclic_[component]) continue;
      std::span<const int32_t> members = members_[component];
      for (int32_t node : members) {
        auto add = [&](int32_t target, double weight) {
          if (row.add(target, weight) && rank_[target] < rank_[node]) earlier.push(rank_[target]);
        };
        for (const Link& link : graph[node])
          if (component_[link.target] == component_[node]) add(link.target, link.weight);
        while (!earlier.empty()) {
          int32_t pivot = members[earlier.top()];
          earlier.pop();
          double weight = row[pivot] * loops_[row_[pivot]];
          lower_.add({pivot, weight});
          for (const Link& link : upper_[row_[pivot]]) add(link.target, weight * link.weight);
          work += upper_[row_[pivot]].size();
        }
        for (int32_t target : row.touched)
          if (rank_[target] > rank_[node]) upper_.add({target, row[target]});
        fill += row.touched.size();
        require(work < MAX_WORK && fill < MAX_FILL, "too many rules are recursive through each other");
        row_[node] = int32_t(loops_.size());
        greatest_loop_ = std::max(greatest_loop_, row[node]);
        loops_.push_back(1 / std::max(1 - row[node], 1e-15));
        lower_.end_row(), upper_.end_row(), row.clear();
      }
    }
  }

  void solve(std::span<const int32_t> members, Masses& masses) const {
    double* values = masses.values.data();
    for (int32_t node : members) masses.add(node, 0);
    for (int32_t node : members) {
      double mass = values[node] *= loops_[row_[node]];
      for (const Link& link : upper_[row_[node]]) values[link.target] += mass * link.weight;
    }
    for (auto node = members.rbegin(); node != members.rend(); ++node) {
      double mass = values[*node];
      for (const Link& link : lower_[row_[*node]]) values[link.target] += mass * link.weight;
    }
  }

  std::vector<int32_t> component_, rank_, row_;
  std::vector<char> cyclic_;
  Rows<int32_t> members_;
  Rows<Links::value_type> onward_;  // by component: the links that leave it
  Rows<Link> lower_, upper_;
  std::vector<double> loops_;  // by row: the sum over going round its loop any number of times
  double greatest_loop_ = 0;
};

}  // namespace pearl::prefix
