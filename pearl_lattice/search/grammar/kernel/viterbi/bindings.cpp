#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "kernel/arrays.h"
#include "viterbi.h"

using namespace pearl;
using namespace pearl::viterbi;

namespace {

void make_trie(Trie* self, int32_t symbol_count, int32_t terminal_count, In<int32_t> lhs, In<int32_t> rhs_offsets,
               In<int32_t> rhs, In<double> log_prob) {
  nb::gil_scoped_release released;
  new (self)
      Trie(symbol_count, terminal_count, to_vector(lhs), to_vector(rhs_offsets), to_vector(rhs), to_vector(log_prob));
}

std::pair<std::vector<int32_t>, size_t> best(const Trie& trie, const std::vector<int32_t>& words, int32_t start,
                                             double max_theories) {
  Working working;
  Chart chart(trie);
  std::vector<int32_t> steps = chart.best(words, start, max_theories);
  return {std::move(steps), chart.theories()};
}

}  // namespace

NB_MODULE(_viterbi, module) {
  quieten();
  Budgeting::prepare();
  nb::class_<Trie>(module, "Trie").def("__init__", &make_trie).def("best", &best);
}
