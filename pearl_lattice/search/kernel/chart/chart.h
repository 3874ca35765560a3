// Pearl's chart over a lattice: bottom-up, with Earley prediction, the best theories first.
//
// Places are filled left to right. At each, complete theories leave an agenda in order of their forward score: the best
// way to reach and predict the theory, plus the theory itself. That one number holds the acoustic score, the word
// sources and the syntactic ones, and compares fairly between theories because all of them end at the same place.
// search/rescoring/reference.py is the same algorithm without the beam, short enough to read first.
#pragma once

#include <queue>

#include "tagging.h"

namespace pearl {

struct Theory {
  int32_t symbol;  // kNone while incomplete
  int32_t rule;    // kNone for a leaf; of the best derivation, where theories are merged across rules
  int32_t dot;     // while incomplete: where in `rhs` the wanted symbol stands
  int32_t start, head;
  double inside;
  // For the agenda and the beam: the best way to predict this theory, and `inside` with most of the regret of its words
  // forgiven. Without that, every rival string would be lost where it rejoins the best one.
  double outer, eased;
  int32_t last_link = kNone, best_link = kNone;
  bool queued = false, advanced = false;

  double forward() const { return outer + eased; }
};

// One way to build a theory: `left`, or a prediction of `rule` if that is kNone, advanced over the complete `right`.
// For a leaf, `rule` is kNone and `right` is its index.
struct Link {
  int32_t rule, left, right, previous;
  double score;  // added to the parts' own
};

struct ChartBeam {
  double nats;      // of grammar, before its weight
  double theories;  // complete ones taken up at a place, and incomplete ones kept
};

enum class Stop { kFinished, kMaxTheories, kDeadline };

class Chart {
 public:
  const Grammar& grammar;
  const int32_t start;
  const SyntaxScores weights;
  TagGraph graph;
  std::vector<Theory> theories;
  std::vector<Link> links;

  Chart(const Grammar& grammar, int32_t start, SyntaxScores weights, ChartBeam beam);

  // Places that are as they were in the last call are kept, so a growing lattice costs only its new part.
  // Past a budget, only the fallback cover goes on.
  Stop parse(TagGraph next, double max_theories, double seconds);

  std::pair<int32_t, int32_t> ending_at(int32_t place) const {
    return {place ? columns_[place - 1].last_theory : 0, columns_[place].last_theory};
  }

  bool is_goal(const Theory& theory) const { return theory.symbol == start && graph.places[theory.start].opens; }

  // What joining a complete theory to `rule` at `dot` adds under the sources `context` and `heads`.
  std::pair<double, double> attachment(int32_t rule, int32_t dot, int32_t left_head, const Theory& child) const;

  int32_t reused_places() const { return reused_; }

 private:
  struct Waiter {
    int32_t symbol;
    int32_t theory;  // kNone for the sentence that is wanted at the start
    double forward;
  };

  struct Column {
    uint64_t ahead;  // a hash of the symbols that leave this place
    int32_t last_theory, last_link, last_waiter;
  };

  // A symbol that leaves the place in hand, and the best forward score that any theory would give it.
  struct Prospect {
    const Corners* corners;
    double best;
  };

  int32_t common_places(const TagGraph& next, const std::vector<uint64_t>& ahead) const;
  void fill(std::span<const int32_t> leaving, size_t& leaf, bool in_budget);
  std::span<const Waiter> waiting(int32_t place) const;
  double prediction(int32_t place, int32_t symbol, double least) const;
  void scan(int32_t leaf);
  void complete();
  void begin_rules(int32_t child, bool in_beam, bool again);
  void advance(Theory parent, int32_t parent_index, int32_t child, bool again);
  double margin(int32_t wanted, double forward) const;
  void raise_prospects(const Theory& theory);
  void record(uint64_t key, const Theory& theory, Link link, bool again);
  bool derives_from(int32_t child, int32_t theory) const;
  void keep_incomplete(int32_t first_theory);
  bool fallback(int32_t symbol) const { return symbol >= grammar.first_fallback; }

  double beam_, most_theories_;
  std::vector<Column> columns_;
  std::vector<Waiter> waiters_;  // by place, best first
  int32_t sound_places_ = 0;     // those filled before any budget ran out
  int32_t reused_ = 0;
  size_t turns_ = 0;
  // The place in hand.
  int32_t place_ = 0;
  std::vector<Prospect> prospects_;
  double best_goal_ = 0;  // infinite where paths cannot stop
  double floor_ = 0, room_ = 0;
  FlatMap<int32_t> known_;
  std::priority_queue<std::pair<double, int32_t>> agenda_;
  std::vector<std::pair<double, int32_t>> ranked_;
};

}  // namespace pearl
