// Pearl's chart. It builds the same theories in the same order as search/paper/reference.py, which is the one to read.
#pragma once

#include <optional>
#include <vector>

#include "scorer.h"

namespace pearl::paper {

struct Policy {
  int32_t per_pass;  // the paper's N
  int32_t trees;     // how many of the best trees must survive
  bool use_mean;     // false multiplies the raw scores instead
  uint64_t dice;     // unless 0, the scoring function is off, and raw scores are drawn from this seed
};

struct Goal {
  int32_t category;  // -1 for none: work on every phrase in the range
  int32_t start, end;
};

struct Budget {
  double min_score;
  int64_t max_passes, max_theories;
  double seconds;
  double lead;  // by which the answer must outscore every incomplete theory
};

enum Stop { kFinished, kMaxTheories, kMaxPasses, kMinScore, kDeadline };

// A complete theory, scored as a phrase by itself.
struct Constituent {
  int32_t theory, category, start, end;
  double score;
};

class Chart {
 public:
  Chart(const Statistics& statistics, Leaves leaves, Weights weights, Policy policy);
  Chart(const Chart&) = delete;

  void ask(int32_t category, int32_t node);
  Stop run(Goal goal, Budget budget);
  std::vector<Constituent> found(Goal goal);                     // best first
  std::vector<Constituent> phrases();                            // the best of each category over each range
  std::vector<int32_t> derivation(int32_t theory) const;         // parents first: a rule, or -1 - leaf
  Factors shares(int32_t theory);                                // what each adds to the mean of a complete theory
  double raw_score(int32_t rule, int32_t leaf, int32_t parent);  // a rule of -1 is the lexical theory

  int64_t theories_built() const { return built_; }
  int32_t furthest_node() const { return furthest_; }

 private:
  struct Theory {
    int32_t family = -1;  // -1 for a lexical theory, whose index is its leaf's
    int32_t dot = 0, end = 0;
    int32_t count = 1;                  // of the theories it contains, itself included
    int32_t previous = -1, child = -1;  // it is `previous` advanced by `child`
    double contained = 0, regret = 0;   // the sum of the raw scores but its own, and of its leaves' regrets
    int32_t slot = -1, used = 0;        // where its next children stand, and how many it has tried
    int32_t next_member = -1, next_rival = -1;
    int32_t beaten_by = 0;
    bool queued = false;
  };

  // The theories of one rule that begin with one leaf. They share a raw score, which a new parent may raise.
  struct Family {
    int32_t rule, corner;
    double raw;
    int32_t members = -1;
  };

  // The complete theories of one category that begin at one node, or with one leaf.
  struct Slot {
    std::vector<int32_t> complete, waiting;
    bool predicted = false;                     // a node's slot
    int32_t first_family = 0, last_family = 0;  // a leaf's slot
    double unseen_raw = kImpossible;
  };

  struct Entry {
    double score;
    int32_t theory;
    bool operator<(const Entry& other) const {
      return score != other.score ? score < other.score : theory > other.theory;
    }
  };

  void predict(int32_t category, int32_t node, int32_t parent);
  void predict_for_new_theories(int64_t max_theories);
  void score_predictions(Slot& place, int32_t category, int32_t corner, int32_t parent);
  void raise(Family& family, double raw);
  void advance(int32_t index);
  bool is_cyclic(int32_t category);
  bool closes_cycle(int32_t category, int32_t child) const;
  uint64_t signature(const Theory& theory);
  bool survives(Theory& theory);
  void add(Theory theory);
  void publish(int32_t index);
  void offer(int32_t index);
  void enqueue(int32_t index);
  void focus(Goal goal);
  const Entry* best_entry();
  bool is_determined(Goal goal, double needed, std::vector<double>& scores, size_t& examined);

  int32_t node_slot(int32_t node, int32_t category) { return slot(pair_key(node, category)); }
  int32_t corner_slot(int32_t corner, int32_t category) { return slot(pair_key(-1 - corner, category)); }
  int32_t slot(uint64_t key);
  int32_t corner(int32_t index) const {
    return theories_[index].family < 0 ? index : families_[theories_[index].family].corner;
  }
  int32_t rule(const Theory& theory) const { return families_[theory.family].rule; }
  int32_t category(int32_t index) const;
  bool is_complete(const Theory& theory) const {
    return theory.family < 0 || theory.dot == statistics_.length(rule(theory));
  }
  bool is_set_aside(const Theory& theory) const { return theory.beaten_by >= policy_.trees; }
  bool is_in_focus(int32_t index) const;
  double sum_under(int32_t index, int32_t parent);
  double combined(double sum, int32_t count, double regret) const {
    return (policy_.use_mean ? sum / count : sum) + regret;
  }
  double score(int32_t index) const;
  double drawn(int32_t rule, int32_t corner) const;
  Constituent by_itself(int32_t index);
  template <class Visit>
  void walk(int32_t top, Visit visit) const;

  const Statistics& statistics_;
  Leaves leaves_;
  Policy policy_;
  Scorer scorer_;
  std::vector<std::vector<int32_t>> leaves_at_;
  std::vector<Theory> theories_;
  std::vector<Family> families_;
  std::vector<Slot> slots_;
  FlatMap<int32_t> slot_ids_, rivals_;
  FlatMap<bool> parents_;
  std::vector<std::optional<bool>> is_cyclic_;  // by category; filled on demand
  std::vector<Entry> agenda_, out_of_focus_;
  Goal focus_{-1, 0, 0};
  size_t predicted_for_ = 0;
  int64_t built_ = 0;
  int32_t furthest_ = 0;
};

}  // namespace pearl::paper
