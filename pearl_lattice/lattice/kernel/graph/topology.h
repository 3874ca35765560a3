// Node numbering and order for a graph whose node ids are arbitrary.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernel/flat_map.h"

namespace pearl {

// Rows grouped by a key from 0 to `groups`, in their first order within each group.
class Groups {
 public:
  Groups() = default;

  template <class KeyOf>
  Groups(size_t groups, size_t rows, KeyOf key_of) : offsets_(groups + 2, 0), rows_(rows) {
    for (size_t row = 0; row < rows; ++row) ++offsets_[key_of(row) + 2];
    for (size_t group = 2; group < offsets_.size(); ++group) offsets_[group] += offsets_[group - 1];
    for (size_t row = 0; row < rows; ++row) rows_[offsets_[key_of(row) + 1]++] = int32_t(row);
  }

  std::span<const int32_t> operator[](size_t group) const {
    return {rows_.data() + offsets_[group], rows_.data() + offsets_[group + 1]};
  }

 private:
  std::vector<int32_t> offsets_, rows_;
};

struct Topology {
  std::vector<int32_t> ids;             // the given id of each node; the start is node 0
  std::vector<int32_t> source, target;  // by arc
  std::vector<int32_t> order;           // every arc runs forward in it; short of some nodes if there is a cycle
  Groups leaving;

  Topology(std::span<const int32_t> sources, std::span<const int32_t> targets, int32_t start) {
    // Most lattices number their nodes densely, and a list is far quicker and smaller than a map.
    std::vector<int32_t> low(2 * sources.size() + 2, -1);
    FlatMap<int32_t> high;
    auto number = [&](int32_t id) {
      int32_t& known = uint32_t(id) < low.size() ? low[id] : *high.insert(uint32_t(id), -1).first;
      if (known < 0) known = int32_t(ids.size()), ids.push_back(id);
      return known;
    };
    source.reserve(sources.size()), target.reserve(targets.size());
    number(start);
    for (int32_t id : sources) source.push_back(number(id));
    for (int32_t id : targets) target.push_back(number(id));
    leaving = Groups(ids.size(), source.size(), [&](size_t arc) { return source[arc]; });

    std::vector<int32_t> waiting(ids.size(), 0);
    for (int32_t node : target) ++waiting[node];
    for (size_t node = 0; node < ids.size(); ++node)
      if (!waiting[node]) order.push_back(int32_t(node));
    for (size_t next = 0; next < order.size(); ++next)
      for (int32_t arc : leaving[order[next]])
        if (!--waiting[target[arc]]) order.push_back(target[arc]);
  }

  // An arc that lies on a cycle, or -1.
  int32_t cycle_arc() const {
    if (order.size() == ids.size()) return -1;
    std::vector<char> done(ids.size(), false);
    for (int32_t node : order) done[node] = true;
    // Every node left over is entered from another, so walking backwards must come round.
    std::vector<int32_t> entering(ids.size(), -1);
    int32_t node = -1;
    for (size_t arc = 0; arc < source.size(); ++arc)
      if (!done[source[arc]]) entering[node = target[arc]] = int32_t(arc);
    for (; !done[node]; node = source[entering[node]]) done[node] = true;
    int32_t last = entering[node];
    for (int32_t on = source[last]; on != node; on = source[entering[on]]) last = std::max(last, entering[on]);
    return last;
  }
};

}  // namespace pearl
