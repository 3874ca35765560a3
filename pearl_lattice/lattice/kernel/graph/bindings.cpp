#include <nanobind/stl/pair.h>

#include "kernel/arrays.h"
#include "kernel/require.h"
#include "topology.h"

using namespace pearl;

namespace {

std::pair<int32_t, bool> inspect(In<int32_t> source, In<int32_t> target, int32_t start, int32_t end) {
  require(source.size() == target.size(), "columns differ in length");
  nb::gil_scoped_release released;
  Topology graph({source.data(), source.size()}, {target.data(), target.size()}, start);
  std::vector<char> reached(graph.ids.size(), false);
  reached[0] = true;
  bool connected = false;
  for (int32_t node : graph.order) {
    if (!reached[node]) continue;
    connected |= end < 0 ? node != 0 : graph.ids[node] == end;
    for (int32_t arc : graph.leaving[node]) reached[graph.target[arc]] = true;
  }
  return {graph.cycle_arc(), connected};
}

}  // namespace

NB_MODULE(_graph, module) { module.def("inspect", &inspect); }
