#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "derivations.h"
#include "expansion.h"
#include "kernel/arrays.h"
#include "lattice/kernel/graph/merge.h"
#include "sound_alikes.h"

using namespace pearl;

namespace {

using Released = nb::call_guard<nb::gil_scoped_release>;
using Five = std::array<double, 5>;
using Ints = In<int32_t>;
using Floats = In<double>;

// A stage's output, with the arcs that its edges came from.
struct Graph {
  Dag dag;
  std::shared_ptr<const std::vector<Arc>> arcs;

  Graph with(Dag next) const { return {std::move(next), arcs}; }
};

// A source written in Python, with its states numbered.
struct CalledSource {
  nb::callable step_function, finish_function;

  double ceiling() const { return INFINITY; }
  int32_t start() const { return 0; }
  int32_t look_up(int32_t word) const { return word; }
  double finish(int32_t state) const { return nb::cast<double>(finish_function(state)); }
  std::pair<int32_t, double> step(int32_t state, int32_t word) const {
    return nb::cast<std::pair<int32_t, double>>(step_function(state, word));
  }
};

template <class Scores>
Scores from_five(const Five& values) {
  return {values[0], values[1], values[2], values[3], values[4]};
}

std::vector<std::optional<Path>> align_all(const Graph& graph, const std::vector<WordString>& strings) {
  Aligner aligner(graph.dag, *graph.arcs);
  std::vector<std::optional<Path>> paths;
  for (const WordString& words : strings) paths.push_back(aligner.align(words));
  return paths;
}

// One path for each string, all of them equally good.
Graph graph_of_strings(const std::vector<WordString>& strings) {
  Dag dag{1, {}};
  FlatMap<int32_t> children;
  std::vector<int32_t> last;
  for (const WordString& words : strings) {
    int32_t node = 0;
    for (int32_t word : words) {
      auto [child, fresh] = children.insert(pair_key(node, word), dag.nodes);
      if (fresh) dag.edges.push_back({node, dag.nodes++, word, 0, 0});
      node = *child;
    }
    last.push_back(node);
  }
  for (int32_t node : last) dag.edges.push_back({node, dag.nodes, kNone, 0, 0});
  ++dag.nodes;
  return {std::move(dag), std::make_shared<std::vector<Arc>>(1)};
}

std::vector<int32_t> last_nodes(const Graph& graph) {
  std::vector<int32_t> nodes;
  for (const Edge& edge : std::ranges::equal_range(graph.dag.edges, graph.dag.end(), {}, &Edge::to))
    nodes.push_back((*graph.arcs)[edge.origin].last_node);
  return nodes;
}

void bind_words(nb::module_& module) {
  nb::class_<WordTable>(module, "WordTable")
      .def(
          "__init__",
          [](WordTable* table, nb::bytes records, int32_t code_count, std::shared_ptr<WordTable> shared) {
            std::vector<int32_t> cells(records.size() / sizeof(int32_t));
            std::copy_n(records.c_str(), cells.size() * sizeof(int32_t), reinterpret_cast<char*>(cells.data()));
            new (table) WordTable(std::move(cells), code_count, std::move(shared));
          },
          nb::arg(), nb::arg(), nb::arg().none());
  nb::class_<NgramSource>(module, "NgramSource")
      .def(
          "__init__",
          [](NgramSource* source, const Ngram& ngram, std::shared_ptr<WordTable> words, double weight, double per_word,
             double per_unknown, bool is_probability) {
            new (source) NgramSource(ngram, std::move(words), {weight, per_word, per_unknown}, is_probability);
          },
          nb::keep_alive<1, 2>())
      .def("reweighted", &NgramSource::reweighted, nb::keep_alive<0, 1>())
      .def("measure", [](const NgramSource& source, const std::vector<WordString>& strings, bool finished) {
        std::pair<std::vector<double>, std::vector<int32_t>> columns;
        for (const WordString& words : strings) {
          auto [log_prob, unknown] = source.measure(words, finished);
          columns.first.push_back(log_prob), columns.second.push_back(unknown);
        }
        return columns;
      });
  nb::class_<SoundIndex>(module, "SoundIndex").def(nb::init<const WordTable&>());
  nb::class_<Confusions>(module, "Confusions").def("__init__", [](Confusions* confusions, In<float> costs, int32_t phones) {
    new (confusions) Confusions(to_vector(costs), phones);
  });
}

void bind_graph(nb::module_& module) {
  nb::class_<Graph>(module, "Graph")
      .def_static(
          "weighted",
          [](const Heard& heard, const Five& weights) {
            return Graph{heard.weighted(from_five<Evidence>(weights)), std::make_shared<std::vector<Arc>>(heard.arcs)};
          },
          Released())
      .def_static("of_strings", &graph_of_strings)
      .def("__len__", [](const Graph& graph) { return graph.dag.edges.size(); })
      .def(
          "pruned", [](const Graph& graph, double nats, double edges) { return graph.with(prune(graph.dag, {nats, edges})); },
          Released())
      .def(
          "pruned_by_unigram",
          [](const Graph& graph, const NgramSource& source, double nats, double edges) {
            return graph.with(graph.dag.keeping(within(with_unigrams(graph.dag, source), {nats, edges})));
          },
          Released())
      .def(
          "merged",
          [](const Graph& graph, double nats, double edges, double grain) {
            return Graph{merge_timing(graph.dag, {nats, edges}, grain), nullptr};
          },
          Released())
      .def("best_strings", [](const Graph& graph, size_t count) { return best_strings(graph.dag, count); }, Released())
      .def(
          "align",
          [](const Graph& graph, const std::vector<WordString>& strings) {
            require(graph.arcs != nullptr, "a merged graph has no arcs");
            return align_all(graph, strings);
          },
          Released())
      .def("last_nodes", [](const Graph& graph) {
        require(graph.arcs != nullptr, "a merged graph has no arcs");
        return last_nodes(graph);
      });
  nb::class_<SoundSearch>(module, "SoundSearch")
      .def(
          "__init__",
          [](SoundSearch* search, const std::vector<const SoundIndex*>& indexes, const Confusions& confusions,
             const Five& weights, const std::array<double, 4>& beam) {
            new (search) SoundSearch(indexes, confusions, from_five<Evidence>(weights), {beam[0], beam[1], beam[2], beam[3]});
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def(
          "run",
          [](SoundSearch& search, const Graph& graph, const WordTable& phones, const NgramSource& guide, double nats,
             double edges) {
            require(graph.arcs != nullptr, "a merged graph has no arcs");
            auto arcs = std::make_shared<std::vector<Arc>>(*graph.arcs);
            return Graph{search.run(graph.dag, *arcs, phones, guide, {nats, edges}), arcs};
          },
          Released());
  nb::class_<Expansion>(module, "Expansion")
      .def(nb::init<double, double>())
      .def(
          "run",
          [](Expansion& expansion, const Graph& graph, const NgramSource& source, bool finished) {
            return graph.with(expansion.run(graph.dag, source, finished));
          },
          Released())
      .def("run_calling", [](Expansion& expansion, const Graph& graph, nb::callable step, nb::callable finish, bool finished) {
        return graph.with(expansion.run(graph.dag, CalledSource{step, finish}, finished));
      });
}

void bind_grammar(nb::module_& module) {
  nb::class_<Ratios>(module, "Ratios")
      .def("__init__",
           [](Ratios* ratios, Ints rows, Floats log_ratios) { new (ratios) Ratios(to_vector(rows), to_vector(log_ratios)); });
  nb::class_<Grammar>(module, "Grammar")
      .def("__init__", [](Grammar* slot, int32_t symbols, int32_t terminals, int32_t first_fallback, Ints lhs,
                          Ints rhs_offsets, Ints rhs, Ints head_child, Floats log_prob, Ratios& context, Ratios& dependents,
                          Ratios& valency) {
        new (slot) Grammar({symbols, terminals, first_fallback, to_vector(lhs), to_vector(rhs_offsets), to_vector(rhs),
                            to_vector(head_child), to_vector(log_prob), context, dependents, valency});
      });
  using Idioms = std::vector<std::tuple<WordString, int32_t, int32_t, double>>;
  nb::class_<Tagger>(module, "Tagger")
      .def("__init__", [](Tagger* slot, Ints offsets, Ints terminal, Floats log_prob, Floats choice_log_prob, Ints tag_of,
                          Floats tag_log_prob, int32_t tag_count, const Idioms& idioms) {
        Tagger tagger{to_vector(offsets), to_vector(terminal), to_vector(log_prob), to_vector(choice_log_prob),
                      to_vector(tag_of), to_vector(tag_log_prob), tag_count, {}};
        for (const auto& [words, symbol, tag, score] : idioms) tagger.idioms.push_back({words, symbol, tag, score});
        tagger.check();
        new (slot) Tagger(std::move(tagger));
      });
}

void bind_chart(nb::module_& module) {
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
             double tag_edges, bool finished, double max_theories, double seconds) {
            TagGraph tagged = tagger.run(graph.dag, tokens, chart.weights, {tag_nats, tag_edges}, finished);
            return int(chart.parse(std::move(tagged), max_theories, seconds));
          },
          Released())
      .def(
          "best",
          [](const Chart& chart, size_t count, bool distinct_words) {
            return Derivations(chart, distinct_words).best(count);
          },
          Released())
      .def_prop_ro("theories", [](const Chart& chart) { return chart.theories.size(); })
      .def_prop_ro("places", [](const Chart& chart) { return chart.graph.places.size(); })
      .def_prop_ro("reused_places", &Chart::reused_places);
}

}  // namespace

NB_MODULE(_pearl, module) {
  // These define the types that the functions here take and return.
  nb::module_::import_("pearl_lattice.lattice._graph");
  nb::module_::import_("pearl_lattice.model._ngram");
  bind_words(module);
  bind_graph(module);
  bind_grammar(module);
  bind_chart(module);
}
