// What passes from one stage of a search to the next, and at last to the chart.
#pragma once

#include <array>
#include <memory>

#include "lattice/kernel/graph/acceptor.h"

namespace pearl {

// A stage's output, with the arcs that its edges came from.
struct Graph {
  Dag dag;
  std::shared_ptr<const std::vector<Arc>> arcs;

  Graph with(Dag next) const { return {std::move(next), arcs}; }

  const std::vector<Arc>& timed_arcs() const {
    require(arcs != nullptr, "a merged graph has no arcs");
    return *arcs;
  }
};

using Five = std::array<double, 5>;

template <class Scores>
Scores from_five(const Five& values) {
  return {values[0], values[1], values[2], values[3], values[4]};
}

}  // namespace pearl
