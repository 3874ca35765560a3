#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "edits.h"
#include "kernel/arrays.h"
#include "kernel/require.h"
#include "merge.h"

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

std::span<const double> view_of(const std::optional<In<double>>& column) {
  return column ? view(*column) : std::span<const double>();
}

// Makes a function of the columns into one that Python can call, after any `Before`.
template <class... Before, class Work>
auto over_columns(Work work) {
  return [work](Before... before, In<int32_t> source, In<int32_t> target, In<int32_t> word, In<double> acoustic,
                std::optional<In<double>> language, std::optional<In<double>> start_seconds,
                std::optional<In<double>> end_seconds, const std::vector<int32_t>& word_ids, int32_t start, int32_t end,
                double acoustic_scale, double word_penalty, bool finished) {
    Columns columns{view(source),           view(target),         view(word), view(acoustic), view_of(language),
                    view_of(start_seconds), view_of(end_seconds), word_ids,   start,          end,
                    acoustic_scale,         word_penalty,         finished};
    Working working;
    return work(before..., columns);
  };
}

Out<double> posteriors_by_row(const Acceptor& acceptor, size_t rows) {
  std::vector<double> by_edge = posteriors(acceptor.dag), by_row(rows, 0);
  for (size_t index = 0; index < by_edge.size(); ++index)
    if (int32_t row = (*acceptor.arcs)[acceptor.dag.edges[index].origin].row; row != kNone)
      by_row.at(row) = by_edge[index];
  return to_array(std::move(by_row));
}

// Scores are pushed towards the start, so that each is what taking its edge gives up.
auto merged(const Acceptor& acceptor, double beam_nats, double max_arcs) {
  std::vector<int32_t> source, target, word;
  std::vector<double> regret;
  {
    Working working;
    Beam beam{beam_nats, max_arcs / (acceptor.dag.best_path(acceptor.dag.forward()).size() + 4)};
    Beam loose{beam.nats, 4 * beam.edges_per_word};
    Dag dag = merge_timing(prune(acceptor.dag, {beam.nats, 50 * beam.edges_per_word}), loose, 0);
    if (double(dag.edges.size()) > max_arcs) dag = prune(dag, beam);
    std::vector<double> backward = dag.backward();
    for (const Edge& edge : dag.edges) {
      source.push_back(edge.from), target.push_back(edge.to), word.push_back(edge.word);
      regret.push_back(edge.score + backward[edge.to] - backward[edge.from]);
    }
  }
  return std::tuple(to_array(source), to_array(target), to_array(word), to_array(regret));
}

std::vector<Path> paths_within(const Acceptor& acceptor, size_t count, double beam_nats) {
  Dag dag = prune(acceptor.dag, {beam_nats, 200.0 + 4.0 * count});
  Aligner aligner(dag, *acceptor.arcs);
  std::vector<Path> paths;
  for (const WordString& words : best_strings(merge_timing(dag, {beam_nats, 4.0 + count}, 0), count))
    paths.push_back(aligner.align(words).value());
  return paths;
}

// A dense lattice has enough strings near its best one, where merging costs far less.
std::vector<Path> best_paths(const Acceptor& acceptor, size_t count, double beam_nats) {
  constexpr double kNearNats = 5;
  constexpr size_t kDenseEdges = 300;
  if (count && beam_nats > kNearNats && acceptor.dag.edges.size() > kDenseEdges) {
    std::vector<Path> near = paths_within(acceptor, count, kNearNats);
    if (near.size() == count && near.front().score - near.back().score < kNearNats) return near;
  }
  return paths_within(acceptor, count, beam_nats);
}

// For each word of `words`, the probability of the strings that agree with it.
std::vector<double> agreement(const WordString& words, const std::vector<WordString>& strings,
                              const std::vector<double>& probabilities) {
  std::vector<double> sums(words.size(), 0);
  for (size_t index = 0; index < strings.size(); ++index) {
    std::vector<int32_t> kept = Edits(words, strings[index]).kept();
    for (size_t word = 0; word < words.size(); ++word) sums[word] += (kept[word] != kNone) * probabilities.at(index);
  }
  return sums;
}

std::vector<int32_t> distances(const WordString& words, const std::vector<WordString>& strings) {
  std::vector<int32_t> edits;
  for (const WordString& other : strings) edits.push_back(Edits(words, other).count());
  return edits;
}

using Difference = std::tuple<int32_t, int32_t, int32_t, int32_t>;  // from and to in `words`, then in the other string

std::vector<std::vector<Difference>> differences(const WordString& words, const std::vector<WordString>& strings) {
  std::vector<std::vector<Difference>> all;
  for (const WordString& other : strings) {
    std::vector<int32_t> kept = Edits(words, other).kept();
    kept.push_back(int32_t(other.size()));
    std::vector<Difference>& found = all.emplace_back();
    for (int32_t word = 0, start = 0, first = 0; word < int32_t(kept.size()); ++word) {
      if (kept[word] == kNone) continue;
      if (start < word || first < kept[word]) found.emplace_back(start, word, first, kept[word]);
      start = word + 1, first = kept[word] + 1;
    }
  }
  return all;
}

}  // namespace

NB_MODULE(_graph, module) {
  quieten();
  Budgeting::prepare();
  // Giving up the GIL would take longer than most of these do.
  nb::call_guard<Budgeting> brief;
  auto plain = nb::arg();
  auto optional = nb::arg().none();
  module.def("inspect", &inspect).def("agreement", &agreement, brief).def("distances", &distances, brief);
  module.def("differences", &differences, brief);
  module.def("best_rows", over_columns(&Acceptor::best_rows), plain, plain, plain, plain, optional, optional, optional,
             plain, plain, plain, plain, plain, plain);
  nb::class_<Path>(module, "Path")
      .def_ro("words", &Path::words)
      .def_ro("spellings", &Path::spellings)
      .def_ro("rows", &Path::rows)
      .def_ro("start_seconds", &Path::start_seconds)
      .def_ro("end_seconds", &Path::end_seconds)
      .def_ro("sounds", &Path::sounds)
      .def_prop_ro("evidence", [](const Path& path) {
        const Evidence& sums = path.evidence;
        return std::tuple(sums.acoustic, sums.language, sums.sound, sums.added, sums.dropped);
      });
  nb::class_<Acceptor>(module, "Acceptor")
      .def("__init__",
           over_columns<Acceptor*>([](Acceptor* slot, const Columns& columns) { new (slot) Acceptor(columns); }), plain,
           plain, plain, plain, optional, optional, optional, plain, plain, plain, plain, plain, plain)
      .def_prop_ro("has_one_path",
                   [](const Acceptor& acceptor) { return acceptor.dag.edges.size() < size_t(acceptor.dag.nodes); })
      .def("longest", &Acceptor::longest)
      .def("latest_seconds", &Acceptor::latest_seconds)
      .def("posteriors", &posteriors_by_row)
      .def("merged", &merged)
      .def("best_paths", &best_paths, Budgeted())
      .def("best_path",
           [](const Acceptor& acceptor) {
             return trace(acceptor.dag, *acceptor.arcs, acceptor.dag.best_path(acceptor.dag.forward()));
           })
      .def(
          "align",
          [](const Acceptor& acceptor, const WordString& words) {
            return Aligner(acceptor.dag, *acceptor.arcs).align(words);
          },
          Budgeted());
}
