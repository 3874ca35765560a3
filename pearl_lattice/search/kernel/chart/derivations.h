// Reads the best derivations out of a filled chart, lazily (Huang and Chiang, 2005) and without recursion.
#pragma once

#include <deque>

#include "chart.h"

namespace pearl {

struct Derivation {
  double score = 0;
  SyntaxScores sources;
  WordString words;
  int32_t root = kNone;
  std::vector<int32_t> steps;  // preorder: a rule, or for a leaf minus its count of tokens
};

class Derivations {
 public:
  // With `distinct_words`, each word string comes once, with its best tree.
  Derivations(const Chart& chart, bool distinct_words)
      : chart_(chart), distinct_words_(distinct_words), list_of_(chart.theories.size(), kNone) {}

  std::vector<Derivation> best(size_t count) {
    struct Goal {
      double score;
      int32_t theory, rank;
      double closing;
      bool operator<(const Goal& other) const { return score < other.score; }
    };
    std::priority_queue<Goal> goals;
    for (size_t place = 0; place < chart_.graph.places.size(); ++place)
      if (double closing = chart_.graph.places[place].closing; closing != kImpossible)
        for (auto [index, last] = chart_.ending_at(place); index < last; ++index)
          if (chart_.is_goal(chart_.theories[index]))
            goals.push({chart_.theories[index].inside + closing, index, 0, closing});
    std::vector<Derivation> found;
    FlatMap<char> seen;
    while (!goals.empty() && found.size() < count) {
      Goal goal = goals.top();
      goals.pop();
      if (!reach(goal.theory, goal.rank)) continue;
      const Choice choice = list(goal.theory).found[goal.rank];
      if (choice.score + goal.closing < goal.score - 1e-9) {  // it was queued at its forerunner's score
        goals.push({choice.score + goal.closing, goal.theory, goal.rank, goal.closing});
        continue;
      }
      if (!distinct_words_ || seen.insert(choice.words.hash, 0).second) {
        found.push_back({goal.score, {}, {}, chart_.start, {}});
        write(goal.theory, goal.rank, found.back());
        retain(bytes_of(found.back().steps, found.back().words));
      }
      goals.push({goal.score, goal.theory, goal.rank + 1, goal.closing});
    }
    return found;
  }

 private:
  static constexpr size_t kStepsBetweenChecks = 1024;

  struct Yield {  // a polynomial hash of a word string
    uint64_t hash = 0, shift = 1;
    Yield operator+(const Yield& right) const { return {hash * right.shift + right.hash, shift * right.shift}; }
  };

  struct Choice {
    double score;
    int32_t link, left_rank, right_rank;
    Yield words;
    bool operator<(const Choice& other) const {
      return score < other.score || (score == other.score && link > other.link);
    }
  };

  struct List {
    std::vector<Choice> found;
    std::priority_queue<Choice> offers;  // scored with an upper bound until their parts are known
    bool opened = false, busy = false;
  };

  List& list(int32_t theory) {
    if (list_of_[theory] == kNone) list_of_[theory] = int32_t(lists_.size()), lists_.emplace_back();
    return lists_[list_of_[theory]];
  }

  // Whether a theory has a derivation of this rank, found now if need be.
  bool reach(int32_t goal, int32_t goal_rank) {
    std::vector<std::pair<int32_t, int32_t>> stack{{goal, goal_rank}};
    while (!stack.empty()) {
      if (++steps_ % kStepsBetweenChecks == 0) checkpoint(lists_.size() * sizeof(List) + choices_ * sizeof(Choice));
      auto [theory, rank] = stack.back();
      List& own = list(theory);
      own.busy = true;
      if (size_t(rank) < own.found.size() || !has_offers(theory, own)) {
        own.busy = false;
        stack.pop_back();
        continue;
      }
      Choice choice = own.found.empty() ? Choice{0, chart_.theories[theory].best_link, 0, 0, {}} : own.offers.top();
      const Link& link = chart_.links[choice.link];
      bool blocked = false, missing = false;
      for (auto [part, part_rank] :
           {std::pair(link.left, choice.left_rank), std::pair(link.right, choice.right_rank)}) {
        if (part == kNone || link.rule == kNone || blocked || size_t(part_rank) < list(part).found.size()) continue;
        // A part that is itself being worked on lies on a cycle of unary rules.
        if (list(part).busy || !has_offers(part, list(part))) missing = true;
        else blocked = true, stack.emplace_back(part, part_rank);
      }
      if (blocked) continue;
      if (own.found.empty()) {
        require(!missing, "the chart's best derivation is circular");
        own.found.push_back(scored(choice));
      } else {
        own.offers.pop();
        if (!missing) take(own, choice);
      }
    }
    return size_t(goal_rank) < list(goal).found.size();
  }

  bool has_offers(int32_t index, List& own) {
    if (own.found.empty()) return true;
    if (!std::exchange(own.opened, true)) {
      const Theory& theory = chart_.theories[index];
      for (int32_t at = theory.last_link; at != kNone; at = chart_.links[at].previous) {
        const Link& link = chart_.links[at];
        double parts = link.rule == kNone ? 0 : inside(link.left) + inside(link.right);
        if (at != theory.best_link) own.offers.push({link.score + parts, at, 0, 0, {}}), ++choices_;
      }
      offer_successors(own, own.found[0]);
    }
    return !own.offers.empty();
  }

  double inside(int32_t theory) const { return theory == kNone ? 0 : chart_.theories[theory].inside; }

  Choice scored(Choice choice) {
    const Link& link = chart_.links[choice.link];
    choice.score = link.score, choice.words = {};
    if (link.rule == kNone) {
      const Leaf& leaf = chart_.graph.leaves[link.right];
      for (int32_t at = leaf.first_word; at < leaf.last_word; ++at)
        choice.words = choice.words + Yield{mix(2, chart_.graph.words[at]), 0x9E3779B97F4A7C15ULL};
      return choice;
    }
    for (auto [part, rank] : {std::pair(link.left, choice.left_rank), std::pair(link.right, choice.right_rank)})
      if (part != kNone)
        choice.score += list(part).found[rank].score, choice.words = choice.words + list(part).found[rank].words;
    return choice;
  }

  void take(List& own, const Choice& offer) {
    Choice choice = scored(offer);
    if (choice.score < offer.score - 1e-9) return own.offers.push(choice);
    auto same_words = [&](const Choice& other) { return other.words.hash == choice.words.hash; };
    if (!distinct_words_ || std::ranges::none_of(own.found, same_words)) own.found.push_back(choice);
    offer_successors(own, choice);
  }

  // Each pair of ranks has one forerunner, so none is offered twice.
  void offer_successors(List& own, const Choice& choice) {
    const Link& link = chart_.links[choice.link];
    if (link.rule == kNone) return;
    choices_ += 2;
    own.offers.push({choice.score, choice.link, choice.left_rank, choice.right_rank + 1, {}});
    if (link.left != kNone && choice.right_rank == 0)
      own.offers.push({choice.score, choice.link, choice.left_rank + 1, 0, {}});
  }

  void write(int32_t root, int32_t root_rank, Derivation& out) {
    std::vector<std::pair<int32_t, int32_t>> stack{{root, root_rank}};
    while (!stack.empty()) {
      auto [theory, rank] = stack.back();
      stack.pop_back();
      Choice choice = list(theory).found[rank];
      const Link* link = &chart_.links[choice.link];
      if (link->rule == kNone) {
        const Leaf& leaf = chart_.graph.leaves[link->right];
        out.steps.push_back(-leaf.tokens);
        out.words.insert(out.words.end(), chart_.graph.words.begin() + leaf.first_word,
                         chart_.graph.words.begin() + leaf.last_word);
        out.sources.lexicon += leaf.lexicon, out.sources.tags += leaf.tags;
        continue;
      }
      out.steps.push_back(link->rule);
      out.sources.rules += chart_.grammar.log_prob[link->rule];
      while (true) {
        stack.emplace_back(link->right, choice.right_rank);
        charge(*link, out.sources);
        if (link->left == kNone) break;
        choice = list(link->left).found[choice.left_rank];
        link = &chart_.links[choice.link];
      }
    }
  }

  void charge(const Link& link, SyntaxScores& sources) const {
    bool first = link.left == kNone;
    int32_t dot = first ? chart_.grammar.rhs_offsets[link.rule] : chart_.theories[link.left].dot;
    auto [context, heads] =
        chart_.attachment(link.rule, dot, first ? kNone : chart_.theories[link.left].head, chart_.theories[link.right]);
    sources.context += context, sources.heads += heads;
  }

  const Chart& chart_;
  bool distinct_words_;
  std::vector<int32_t> list_of_;
  std::deque<List> lists_;
  size_t steps_ = 0, choices_ = 0;
};

}  // namespace pearl
