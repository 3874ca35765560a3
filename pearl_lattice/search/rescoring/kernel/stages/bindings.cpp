#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/vector.h>

#include "kernel/arrays.h"
#include "latent_source.h"
#include "search/kernel/chart/graph.h"
#include "sound_alikes.h"

using namespace pearl;

namespace {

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

}  // namespace

NB_MODULE(_stages, module) {
  Budgeting::prepare();
  // These define the types that the functions here take and return.
  nb::module_::import_("pearl_lattice.search._chart");
  nb::module_::import_("pearl_lattice.model._ngram");
  nb::module_::import_("pearl_lattice.search.latent._latent");

  nb::class_<NgramSource>(module, "NgramSource")
      .def(
          "__init__",
          [](NgramSource* source, const Ngram& ngram, std::shared_ptr<WordTable> words, double weight, double per_word,
             double per_unknown, bool is_probability) {
            new (source) NgramSource(ngram, std::move(words), {weight, per_word, per_unknown}, is_probability);
          },
          nb::keep_alive<1, 2>())
      .def("reweighted", &NgramSource::reweighted, nb::keep_alive<0, 1>())
      .def(
          "prune_by_unigram",
          [](const NgramSource& source, const Graph& graph, double nats, double edges) {
            return graph.with(graph.dag.keeping(within(with_unigrams(graph.dag, source), {nats, edges})));
          },
          Budgeted())
      .def("measure", [](const NgramSource& source, const std::vector<std::vector<int32_t>>& strings, bool finished) {
        std::pair<std::vector<double>, std::vector<int32_t>> columns;
        for (const auto& words : strings) {
          auto [log_prob, unknown] = source.measure(words, finished);
          columns.first.push_back(log_prob), columns.second.push_back(unknown);
        }
        return columns;
      });
  using HeldLatent = Viewing<LatentSource>;
  nb::class_<HeldLatent>(module, "LatentSource")
      .def(
          "__init__",
          [](HeldLatent* source, const latent::Parser& parser, In<int32_t> spellings, In<float> shares,
             std::shared_ptr<WordTable> words, double weight, double prior_weight, size_t grammars, double history,
             double usual_nats, double least_ratio, float least_theory, float restart) {
            LatentSource plain(parser, {view(spellings), view(shares)}, std::move(words), {weight, prior_weight},
                               {grammars, history, usual_nats, least_ratio, {least_theory, restart}});
            new (source) HeldLatent(std::move(plain), spellings, shares);
          },
          nb::keep_alive<1, 2>())
      .def(
          "measure",
          [](HeldLatent& source, const std::vector<std::vector<int32_t>>& strings, bool finished) {
            std::pair<std::vector<double>, std::vector<double>> columns;
            for (const auto& words : strings) {
              auto [ratio, prior] = source.measure(words, finished);
              columns.first.push_back(ratio), columns.second.push_back(prior);
            }
            return columns;
          },
          Budgeted())
      .def_prop_ro("columns", [](const HeldLatent& source) { return source.columns(); });
  nb::class_<SoundIndex>(module, "SoundIndex").def(nb::init<const WordTable&, const NgramSource&>());
  nb::class_<Confusions>(module, "Confusions")
      .def("__init__", [](Confusions* confusions, In<float> costs, int32_t phones) {
        new (confusions) Confusions(to_vector(costs), phones);
      });

  nb::class_<SoundSearch>(module, "SoundSearch")
      .def(
          "__init__",
          [](SoundSearch* search, const SoundIndex& index, const Confusions& confusions, const Five& weights,
             const Five& beam, const Five& focus) {
            SoundBeam sound{beam[0], beam[1], beam[2], beam[3], beam[4], from_five<FocusBeam>(focus)};
            new (search) SoundSearch(index, confusions, from_five<Evidence>(weights), sound);
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def(
          "run",
          [](SoundSearch& search, const Graph& graph, const WordTable& phones, const NgramSource& guide, double nats,
             double edges, double end_share) { return search.run(graph, phones, guide, {nats, edges}, end_share); },
          Budgeted());
  nb::class_<Expansion>(module, "Expansion")
      .def(nb::init<double, double>())
      .def(
          "run",
          [](Expansion& expansion, const Graph& graph, const NgramSource& source, bool finished) {
            return graph.with(expansion.run(graph.dag, source, finished));
          },
          Budgeted())
      .def(
          "run",
          [](Expansion& expansion, const Graph& graph, HeldLatent& source, bool finished) {
            return graph.with(expansion.run(graph.dag, source, finished));
          },
          Budgeted())
      .def(
          "run_calling",
          [](Expansion& expansion, const Graph& graph, nb::callable step, nb::callable finish, bool finished) {
            CalledSource source{step, finish};
            return graph.with(expansion.run(graph.dag, source, finished));
          },
          nb::call_guard<Budgeting>());
}
