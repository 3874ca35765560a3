// Pearl's chart over a lattice: bottom-up, with Earley prediction, the best theories first.
//
// Places are filled left to right. At each, complete theories leave an agenda in order of their forward score: the best
// way to reach and predict the theory, plus the theory itself. That one number holds the acoustic score, the word
// sources and the syntactic ones, and compares fairly between theories because all of them end at the same place.
// search/reference.py is the same algorithm, short enough to read first.
#pragma once

#include <chrono>
#include <queue>

#include "tagging.h"

namespace pearl {

struct Theory {
  int32_t symbol;  // kNone while incomplete
  int32_t rule;    // kNone for a leaf; of the best derivation, where theories are merged across rules
  int32_t dot;     // while incomplete: where in `rhs` the wanted symbol stands
  int32_t start, head;
  int32_t caller;  // the incomplete theory that best predicted this one, or kNone at the start
  int32_t last_link, best_link;
  double outer, inside;  // together, the forward score
  bool queued, advanced;
};

// One way to build a theory: `left`, or a prediction of `rule` if that is kNone, advanced over the complete `right`.
// For a leaf, `rule` is kNone and `right` is its index.
struct Link {
  int32_t rule, left, right, previous;
  double score;  // added to the parts' own
};

struct ChartBeam {
  double nats;      // behind the best theory at a place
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

  // Places that are as they were in the last call are kept, so a growing lattice costs only its new part. Past a budget
  // only the fallback cover goes on. With `open_ended`, any word may follow a place where paths stop.
  Stop parse(TagGraph next, bool open_ended, double max_theories, double seconds);

  // The theories that end at a place.
  std::pair<int32_t, int32_t> ending_at(int32_t place) const {
    return {place ? columns_[place - 1].last_theory : 0, columns_[place].last_theory};
  }

  // What joining a complete theory to `rule` at `dot` adds under the sources `context` and `heads`.
  std::pair<double, double> attachment(int32_t rule, int32_t dot, int32_t left_head, const Theory& child) const;

  int32_t reused_places() const { return reused_; }

 private:
  struct Waiter {
    int32_t symbol, dot;
    int32_t theory;  // kNone for a prediction
    int32_t start, head, caller;
    double outer, inside;

    double forward() const { return outer + inside; }
  };

  struct Column {
    Signature next;  // the terminals that leave this place
    int32_t last_theory, last_link, last_waiter;
  };

  struct Want {
    double forward = kImpossible;
    int32_t caller = kNone;
    bool predicted = false;
  };

  int32_t common_places(const TagGraph& next, const std::vector<Signature>& signatures) const;
  std::span<const Waiter> waiting(int32_t place, int32_t symbol) const;
  void scan(int32_t leaf);
  void complete();
  void advance(const Waiter& waiter, int32_t child, bool again);
  void record(uint64_t key, Theory theory, Link link, bool again);
  bool derives_from(int32_t child, int32_t theory) const;
  void keep_incomplete(int32_t first_theory);
  void want(int32_t symbol, double forward, int32_t caller);
  void predict();
  void file_waiters();
  bool fallback(int32_t symbol) const { return symbol >= grammar.first_fallback; }

  ChartBeam beam_;
  std::vector<Column> columns_;
  std::vector<Waiter> waiters_;  // by place, then by symbol, each symbol's best first
  int32_t fallback_dot_;         // the fallback's rules come last, from this position in `rhs`
  int32_t sound_places_ = 0;     // those filled before any budget ran out
  int32_t reused_ = 0;
  // The place in hand.
  int32_t place_ = 0;
  Signature next_;
  double floor_ = 0, room_ = 0;
  FlatMap<int32_t> known_;
  std::priority_queue<std::pair<double, int32_t>> agenda_;
  std::vector<Want> wants_;
  std::vector<int32_t> wanted_;
  std::vector<Waiter> fresh_;
  std::vector<uint64_t> order_;
};

}  // namespace pearl
