#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <ranges>

#include "derivations.h"
#include "graph.h"
#include "kernel/arrays.h"
#include "lattice/kernel/graph/merge.h"

using namespace pearl;

namespace {

using Ints = In<int32_t>;
using Floats = In<double>;

std::vector<std::optional<Path>> align_all(const Graph& graph, const std::vector<WordString>& strings) {
  Aligner aligner(graph.dag, graph.timed_arcs());
  std::vector<std::optional<Path>> paths;
  for (const WordString& words : strings) paths.push_back(aligner.align(words));
  return paths;
}

Graph graph_of_string(const WordString& words) {
  Dag dag{1, {}};
  for (int32_t word : words) dag.edges.push_back({dag.end(), dag.nodes++, word, 0, 0});
  dag.edges.push_back({dag.end(), dag.nodes++, kNone, 0, 0});
  return {std::move(dag), std::make_shared<std::vector<Arc>>(1)};
}

template <class Words>
WordString lacking(const WordTable& table, const Words& words) {
  WordString found;
  FlatMap<char> seen;
  for (int32_t word : words)
    if (word != kNone && seen.insert(uint32_t(word), 0).second && !table.has(word)) found.push_back(word);
  return found;
}

std::vector<int32_t> last_nodes(const Graph& graph) {
  std::vector<int32_t> nodes;
  for (const Edge& edge : std::ranges::equal_range(graph.dag.edges, graph.dag.end(), {}, &Edge::to))
    nodes.push_back(graph.timed_arcs()[edge.origin].last_node);
  return nodes;
}

}  // namespace

NB_MODULE(_chart, module) {
  Budgeting::prepare();
  nb::module_::import_("pearl_lattice.lattice._graph");  // which defines types that the functions here take
  nb::class_<WordTable>(module, "WordTable")
      .def(nb::init<int32_t, std::shared_ptr<WordTable>>(), nb::arg(), nb::arg().none())
      .def("add",
           [](WordTable& table, const WordString& words, nb::bytes records) {
             std::vector<int32_t> cells(records.size() / sizeof(int32_t));
             std::copy_n(records.c_str(), cells.size() * sizeof(int32_t), reinterpret_cast<char*>(cells.data()));
             table.add(words, cells);
           })
      .def("lacking",
           [](const WordTable& table, const Graph& graph) {
             return lacking(table, graph.dag.edges | std::views::transform(&Edge::word));
           })
      .def("lacking", [](const WordTable& table, const WordString& words) { return lacking(table, words); });

  nb::class_<Graph>(module, "Graph")
      .def_static(
          "weighted",
          [](const Acceptor& acceptor, const Five& weights) {
            return Graph{acceptor.weighted(from_five<Evidence>(weights)), acceptor.arcs};
          },
          Budgeted())
      .def_static("of_string", &graph_of_string)
      .def(
          "pruned",
          [](const Graph& graph, double nats, double edges, double end_share) {
            return graph.with(prune(graph.dag, {nats, edges, end_share}));
          },
          nb::arg(), nb::arg(), nb::arg() = 1.0, Budgeted())
      .def(
          "merged",
          [](const Graph& graph, double nats, double edges, double grain) {
            return Graph{merge_timing(graph.dag, {nats, edges}, grain), nullptr};
          },
          Budgeted())
      .def("align", &align_all, Budgeted())
      .def(
          "best_strings", [](const Graph& graph, size_t count) { return best_strings(graph.dag, count); }, Budgeted())
      .def("best_score", [](const Graph& graph) { return graph.dag.forward().back(); })
      .def("last_nodes", &last_nodes);

  using HeldRatios = Viewing<Ratios>;
  nb::class_<HeldRatios>(module, "Ratios").def("__init__", [](HeldRatios* slot, Ints columns, In<float> log_ratios) {
    new (slot) HeldRatios(Ratios(view(columns), view(log_ratios)), columns, log_ratios);
  });
  nb::class_<Grammar>(module, "Grammar")
      .def(
          "__init__",
          [](Grammar* slot, int32_t symbols, int32_t terminals, int32_t first_fallback, Ints lhs, Ints rhs_offsets,
             Ints rhs, Ints head_child, Floats log_prob, HeldRatios& context, HeldRatios& dependents,
             HeldRatios& valency) {
            new (slot)
                Grammar({symbols, terminals, first_fallback, to_vector(lhs), to_vector(rhs_offsets), to_vector(rhs),
                         to_vector(head_child), to_vector(log_prob), context, dependents, valency});
          },
          nb::keep_alive<1, 10>(), nb::keep_alive<1, 11>(), nb::keep_alive<1, 12>());
  using Idioms = std::vector<std::tuple<WordString, int32_t, int32_t, double>>;
  nb::class_<Tagger>(module, "Tagger")
      .def("__init__", [](Tagger* slot, Ints offsets, Ints terminal, Floats log_prob, Floats choice_log_prob,
                          Ints tag_of, Floats tag_log_prob, int32_t tag_count, const Idioms& idioms) {
        Tagger tagger{to_vector(offsets), to_vector(terminal),     to_vector(log_prob), to_vector(choice_log_prob),
                      to_vector(tag_of),  to_vector(tag_log_prob), tag_count,           {}};
        for (const auto& [words, symbol, tag, score] : idioms) tagger.idioms.push_back({words, symbol, tag, score});
        tagger.check();
        new (slot) Tagger(std::move(tagger));
      });

  nb::class_<Derivation>(module, "Derivation")
      .def_ro("score", &Derivation::score)
      .def_ro("words", &Derivation::words)
      .def_ro("root", &Derivation::root)
      .def_ro("steps", &Derivation::steps)
      .def_prop_ro("sources", [](const Derivation& derivation) {
        const SyntaxScores& sums = derivation.sources;
        return std::tuple(sums.lexicon, sums.tags, sums.rules, sums.context, sums.heads);
      });
  nb::class_<Chart>(module, "Chart")
      .def(
          "__init__",
          [](Chart* chart, const Grammar& grammar, int32_t start, const Five& weights, double nats, double theories) {
            new (chart) Chart(grammar, start, from_five<SyntaxScores>(weights), {nats, theories});
          },
          nb::keep_alive<1, 2>())
      .def(
          "parse",
          [](Chart& chart, const Graph& graph, const Tagger& tagger, const WordTable& tokens, double tag_nats,
             double tag_edges, double end_share, bool finished, double max_theories, double seconds) {
            TagGraph tagged = tagger.run(graph.dag, tokens, chart.weights, {tag_nats, tag_edges, end_share}, finished);
            return int(chart.parse(std::move(tagged), max_theories, seconds));
          },
          Budgeted())
      .def(
          "best",
          [](const Chart& chart, size_t count, bool distinct_words) {
            return Derivations(chart, distinct_words).best(count);
          },
          Budgeted())
      .def_prop_ro("theories", [](const Chart& chart) { return chart.theories.size(); })
      .def_prop_ro("places", [](const Chart& chart) { return chart.graph.places.size(); })
      .def_prop_ro("reused_places", &Chart::reused_places);
}
