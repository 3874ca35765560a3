#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "chart.h"
#include "kernel/arrays.h"

using namespace pearl;
using namespace pearl::paper;

namespace {

using Ints = In<int32_t>;
using Floats = In<double>;
using Row = std::tuple<int32_t, int32_t, int32_t, int32_t, double>;

void make_statistics(Statistics* self, int32_t tag_count, int32_t symbol_count, int32_t start, Ints lhs,
                     Ints rhs_offsets, Ints rhs, Ints trigrams, Floats trigram_counts, Ints contexts,
                     Floats context_counts) {
  nb::gil_scoped_release released;
  new (self)
      Statistics({tag_count, symbol_count, start, to_vector(lhs), to_vector(rhs_offsets), to_vector(rhs),
                  to_vector(trigrams), to_vector(contexts), to_vector(trigram_counts), to_vector(context_counts)});
}

void make_chart(Chart* self, const Statistics& statistics, Ints source, Ints target, Ints symbol, Ints tag,
                Floats lexical, Floats regret, Floats node_regret, bool edges_everywhere, int32_t per_pass,
                int32_t trees, bool use_mean, uint64_t dice, double rule_weight, double trigram_weight,
                double lexical_weight, double neighbours_weight, double unseen_rules, double backoff) {
  nb::gil_scoped_release released;
  new (self) Chart(statistics,
                   {to_vector(source), to_vector(target), to_vector(symbol), to_vector(tag), to_vector(lexical),
                    to_vector(regret), to_vector(node_regret), edges_everywhere},
                   {rule_weight, trigram_weight, lexical_weight, neighbours_weight, unseen_rules, backoff},
                   {per_pass, trees, use_mean, dice});
}

int run(Chart& chart, int32_t category, int32_t start, int32_t end, double min_score, int64_t max_passes,
        int64_t max_theories, double seconds, double lead) {
  return chart.run({category, start, end}, {min_score, max_passes, max_theories, seconds, lead});
}

std::vector<Row> rows(const std::vector<Constituent>& phrases) {
  std::vector<Row> table;
  for (auto [theory, category, start, end, score] : phrases) table.emplace_back(theory, category, start, end, score);
  return table;
}

std::vector<Row> found(Chart& chart, int32_t category, int32_t start, int32_t end) {
  return rows(chart.found({category, start, end}));
}

std::tuple<double, double, double> shares(Chart& chart, int32_t theory) {
  auto [rule, tag_trigram, lexical] = chart.shares(theory);
  return {rule, tag_trigram, lexical};
}

}  // namespace

NB_MODULE(_paper, module) {
  quieten();
  Budgeting::prepare();
  nb::class_<Statistics>(module, "Statistics").def("__init__", &make_statistics);
  nb::class_<Chart>(module, "Chart")
      .def("__init__", &make_chart, nb::keep_alive<1, 2>())
      .def("ask", &Chart::ask, Budgeted())
      .def("run", &run, Budgeted())
      .def("found", &found, Budgeted())
      .def(
          "phrases", [](Chart& chart) { return rows(chart.phrases()); }, Budgeted())
      .def("derivation", &Chart::derivation)
      .def("raw_score", &Chart::raw_score)
      .def("shares", &shares)
      .def_prop_ro("theories_built", &Chart::theories_built)
      .def_prop_ro("furthest_node", &Chart::furthest_node);
}
