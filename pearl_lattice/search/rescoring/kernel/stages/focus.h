// Where sound-alikes are worth seeking: a word can only win back what the lattice's own best words lose there.
#pragma once

#include "expansion.h"
#include "lattice/kernel/graph/acceptor.h"

namespace pearl {

struct FocusBeam {
  double usual_nats;             // what three words in a row lose, where edits get the beam's own allowance
  double slope;                  // the share of any further loss that is added to it
  double most_nats, least_nats;  // that are added, and that are taken away
  double edges_per_word;         // in the first look at the lattice
};

class Focus {
 public:
  explicit Focus(FocusBeam beam) : beam_(beam), expansion_(kStateNats, kStates) {}

  // Finds the best path under the guide, and marks it as `chosen`. `guided` is `dag` with unigrams.
  void find(const Dag& dag, const Dag& guided, const std::vector<Arc>& arcs, const NgramSource& guide, bool finished,
            std::vector<char>& chosen) {
    ends_.clear(), more_.clear();
    if (!beam_.slope) return;
    Dag numbered = dag;
    for (size_t index = 0; index < dag.edges.size(); ++index) numbered.edges[index].origin = int32_t(index);
    Dag scored = expansion_.run(numbered.keeping(within(guided, {kNats, beam_.edges_per_word})), guide, finished);
    std::vector<double> plain = dag.forward(), losses{0};
    for (int32_t index : scored.best_path(scored.forward())) {
      const Edge &step = scored.edges[index], &edge = dag.edges[step.origin];
      chosen[step.origin] = true;
      if (edge.word != kNone) losses.push_back(0), ends_.push_back(arcs[edge.origin].end_seconds);
      losses.back() += plain[edge.to] - plain[edge.from] - step.score;
    }
    losses.push_back(0);
    for (size_t word = 1; word + 1 < losses.size(); ++word) {
      double excess = losses[word - 1] + losses[word] + losses[word + 1] - beam_.usual_nats;
      double more = std::fmin(std::fmax(beam_.slope * excess, -beam_.least_nats), beam_.most_nats);
      more_.push_back(float(std::round(2 * more) / 2));  // coarse, so that a growing lattice keeps its earlier matches
    }
  }

  // For the phone that ends at this time. 0 in a lattice without times.
  float more_nats(double seconds) const {
    if (ends_.empty() || std::isnan(seconds) || std::isnan(ends_.back())) return 0;
    return more_[std::min(size_t(std::ranges::lower_bound(ends_, seconds) - ends_.begin()), more_.size() - 1)];
  }

 private:
  static constexpr double kNats = 15, kStateNats = 6, kStates = 3;

  FocusBeam beam_;
  Expansion expansion_;
  std::vector<double> ends_;  // of the best path's words
  std::vector<float> more_;
};

}  // namespace pearl
