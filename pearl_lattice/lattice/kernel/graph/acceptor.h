// A lattice as a weighted acceptor, its arcs in an order that depends on their content alone.
#pragma once

#include <memory>
#include <numeric>
#include <tuple>

#include "dag.h"
#include "kernel/require.h"
#include "topology.h"

namespace pearl {

// The evidence that an arc carries, before weights. Scores are natural logs; the rest are counts.
struct Evidence {
  double acoustic = 0;  // scaled
  double language = 0;  // with the recognizer's word penalty
  double sound = 0;     // of hearing the lattice's phones when the added word was said
  double added = 0;     // sound-alike words
  double dropped = 0;   // phones put down to noise

  void add(const Evidence& other) {
    acoustic += other.acoustic, language += other.language, sound += other.sound;
    added += other.added, dropped += other.dropped;
  }

  double weighted(const Evidence& weights) const {
    return acoustic * weights.acoustic + language * weights.language + sound * weights.sound + added * weights.added +
           dropped * weights.dropped;
  }
};

struct Arc {
  Evidence evidence;
  double start_seconds = NAN, end_seconds = NAN;
  int32_t spelling = kNone;   // in the lattice's vocabulary; kNone for an added word or an empty step
  int32_t row = kNone;        // in the lattice's columns
  int32_t last_node = kNone;  // on a closing edge, the id of the lattice node that it leaves
};

struct Columns {
  std::span<const int32_t> source, target, word;
  std::span<const double> acoustic, language, start_seconds, end_seconds;  // the last three may be empty
  std::span<const int32_t> word_ids;                                       // by spelling; kNone for silence
  int32_t start, end;                                                      // kNone: wherever the paths reach
  double acoustic_scale, word_penalty;
  bool finished;
};

// Breaks ties between words the same way in every order of arcs, and is far too small to decide anything else.
inline double tie_break(int32_t word) { return word == kNone ? 0 : -1e-11 * double(word & 8191); }

class Acceptor {
 public:
  Dag dag;  // scored as the recognizer would; an edge's origin is in `arcs`
  std::shared_ptr<std::vector<Arc>> arcs = std::make_shared<std::vector<Arc>>();  // later stages share them

  Acceptor() = default;

  explicit Acceptor(const Columns& columns) {
    check(columns);
    size_t rows = columns.source.size();
    checkpoint(rows * (sizeof(Arc) + 3 * sizeof(Edge) + sizeof(Place)));
    retain(rows * (sizeof(Arc) + sizeof(Edge)));
    arcs->reserve(rows + 1), dag.edges.reserve(rows + 1);
    Topology graph(columns.source, columns.target, columns.start);
    require(graph.order.size() == graph.ids.size(), "the lattice has a cycle");
    std::vector<Place> places = place_nodes(columns, graph);
    checkpoint();
    std::vector<int32_t> number = number_nodes(places);
    checkpoint();
    for (size_t row = 0; row < rows; ++row)
      if (number[graph.source[row]] != kNone) {
        Arc arc = read_arc(columns, row);
        append(number[graph.source[row]], number[graph.target[row]], word_id(columns, row), arc);
      }
    int32_t end = dag.nodes++;
    for (const auto& [node, arc] : endings(columns, graph, places)) append(number[node], end, kNone, arc);
    sort_edges();
    dag = dag.keeping(std::vector<char>(dag.edges.size(), true));
    require(!dag.edges.empty(), "no path leads from the start node to the end");
  }

  Dag weighted(const Evidence& weights) const {
    retain(bytes_of(dag.edges));
    Dag result = dag;
    for (Edge& edge : result.edges) edge.score = (*arcs)[edge.origin].evidence.weighted(weights) + tie_break(edge.word);
    return result;
  }

  // The rows of the best path alone, for a small part of what building all of this takes.
  static std::vector<int32_t> best_rows(const Columns& columns) {
    check(columns);
    Topology graph(columns.source, columns.target, columns.start);
    require(graph.order.size() == graph.ids.size(), "the lattice has a cycle");
    std::vector<Place> places = place_nodes(columns, graph);
    std::pair<double, int32_t> best{kImpossible, 0};
    for (const auto& [node, arc] : endings(columns, graph, places))
      best = std::max(best, {places[node].score + arc.evidence.acoustic, node});
    std::vector<int32_t> rows;
    for (int32_t node = best.second; places[node].entry != kNone; node = graph.source[rows.back()])
      rows.push_back(places[node].entry);
    std::ranges::reverse(rows);
    return rows;
  }

  // The most words on any path.
  int32_t longest() const {
    std::vector<int32_t> words(dag.nodes, 0);
    for (const Edge& edge : dag.edges)
      words[edge.to] = std::max(words[edge.to], words[edge.from] + (edge.word != kNone));
    return words.back();
  }

  // Where the paths that reach furthest end; NaN without times.
  double latest_seconds() const {
    double latest = NAN;
    for (const Edge& edge : dag.edges) latest = std::fmax(latest, (*arcs)[edge.origin].end_seconds);
    return latest;
  }

 private:
  static constexpr double kWorstScore = -1e7;       // an arc that is ruled out still beats an empty answer
  static constexpr double kFrontierSeconds = 0.15;  // unfinished paths this far behind the latest still compete

  static constexpr size_t kManyEdges = 64;

  struct Place {
    int32_t depth = kNone;                      // the most arcs from the start; kNone if it is never reached
    int32_t entry = kNone;                      // the last row of the best path here
    uint64_t past = 0;                          // a hash of the words on the way here
    double score = kImpossible, seconds = NAN;  // never earlier than a node before it
  };

  static void check(const Columns& columns) {
    size_t rows = columns.source.size();
    require(columns.target.size() == rows && columns.word.size() == rows && columns.acoustic.size() == rows,
            "columns differ in length");
    for (auto optional : {columns.language, columns.start_seconds, columns.end_seconds})
      require(optional.empty() || optional.size() == rows, "columns differ in length");
    for (int32_t word : columns.word)
      require(word >= kNone && word < int64_t(columns.word_ids.size()), "a word is outside the vocabulary");
  }

  static int32_t word_id(const Columns& columns, size_t row) {
    return columns.word[row] == kNone ? kNone : columns.word_ids[columns.word[row]];
  }

  static Arc read_arc(const Columns& columns, size_t row) {
    Arc arc;
    arc.row = int32_t(row);
    arc.evidence.acoustic = std::fmax(kWorstScore, columns.acoustic_scale * columns.acoustic[row]);
    if (!columns.language.empty()) arc.evidence.language = std::max(kWorstScore, columns.language[row]);
    if (word_id(columns, row) != kNone) {
      arc.spelling = columns.word[row];
      arc.evidence.language += columns.word_penalty;
    }
    if (!columns.start_seconds.empty()) arc.start_seconds = columns.start_seconds[row];
    if (!columns.end_seconds.empty()) arc.end_seconds = columns.end_seconds[row];
    return arc;
  }

  static std::vector<Place> place_nodes(const Columns& columns, const Topology& graph) {
    std::vector<Place> places(graph.ids.size());
    places[0] = {0, kNone, 1, 0, NAN};
    for (int32_t node : graph.order) {
      const Place& here = places[node];
      if (here.depth == kNone) continue;
      for (int32_t row : graph.leaving[node]) {
        Place& next = places[graph.target[row]];
        Arc arc = read_arc(columns, row);
        next.depth = std::max(next.depth, here.depth + 1);
        next.past += mix(here.past, word_id(columns, row));  // a sum, so the order of arcs leaves no trace
        if (double score = here.score + arc.evidence.acoustic + arc.evidence.language; score > next.score)
          next.score = score, next.entry = row;
        next.seconds = std::fmax(next.seconds, std::fmax(here.seconds, arc.end_seconds));
      }
    }
    return places;
  }

  std::vector<int32_t> number_nodes(const std::vector<Place>& places) {
    std::vector<int32_t> order, number(places.size(), kNone);
    for (size_t node = 0; node < places.size(); ++node)
      if (places[node].depth != kNone) order.push_back(int32_t(node));
    auto key = [&](int32_t node) {
      const Place& place = places[node];
      return std::tuple(place.seconds > 0 ? place.seconds : 0, place.depth, place.past, place.score);
    };
    std::sort(order.begin(), order.end(), [&](int32_t a, int32_t b) { return key(a) < key(b); });
    for (int32_t node : order) number[node] = dag.nodes++;
    return number;
  }

  void append(int32_t from, int32_t to, int32_t word, const Arc& arc) {
    double score = arc.evidence.acoustic + arc.evidence.language + tie_break(word);
    dag.edges.push_back({from, to, word, int32_t(arcs->size()), score});
    arcs->push_back(arc);
  }

  // The nodes where paths stop, each with its arc to one new end node.
  static std::vector<std::pair<int32_t, Arc>> endings(const Columns& columns, const Topology& graph,
                                                      const std::vector<Place>& places) {
    std::vector<int32_t> last;
    double latest = NAN, latest_score = kImpossible;
    int32_t deepest = 0;
    for (size_t node = 0; node < places.size(); ++node) {
      bool stops = columns.end == kNone ? graph.leaving[node].empty() : graph.ids[node] == columns.end;
      if (!stops || places[node].depth == kNone) continue;
      last.push_back(int32_t(node));
      latest = std::fmax(latest, places[node].seconds);
      deepest = std::max(deepest, places[node].depth);
    }
    for (int32_t node : last)
      if (places[node].seconds == latest) latest_score = std::max(latest_score, places[node].score);
    std::vector<std::pair<int32_t, Arc>> found;
    for (int32_t node : last) {
      Arc arc;
      arc.last_node = graph.ids[node];
      if (double lag = latest - places[node].seconds; lag > 0) {
        if (lag > (columns.finished ? 1e-6 : kFrontierSeconds)) continue;
        // A path that stops early has yet to pay for the rest of the audio.
        if (latest > 0) arc.evidence.acoustic = std::min(0.0, latest_score * lag / latest);
      } else if (std::isnan(latest) && !columns.finished && places[node].depth < deepest) {
        continue;
      }
      found.emplace_back(node, arc);
    }
    return found;
  }

  void sort_edges() {
    Groups entering(dag.nodes, dag.edges.size(), [&](size_t index) { return dag.edges[index].to; });
    auto key = [&](const Edge& edge) {
      const Arc& arc = (*arcs)[edge.origin];
      return std::tuple(edge.word, edge.score, arc.start_seconds > 0 ? arc.start_seconds : 0,
                        arc.end_seconds > 0 ? arc.end_seconds : 0);
    };
    std::vector<Edge> sorted;
    sorted.reserve(dag.edges.size());
    for (int32_t node = 0; node < dag.nodes; ++node) {
      size_t first = sorted.size();
      if (entering[node].size() > kManyEdges) checkpoint();
      for (int32_t index : entering[node]) sorted.push_back(dag.edges[index]);
      std::sort(sorted.begin() + first, sorted.end(),
                [&](const Edge& a, const Edge& b) { return a.from != b.from ? a.from < b.from : key(a) < key(b); });
    }
    dag.edges = std::move(sorted);
  }
};

}  // namespace pearl
