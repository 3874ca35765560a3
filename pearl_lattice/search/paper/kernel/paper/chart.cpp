#include "chart.h"

#include <chrono>

#include <functional>
#include "kernel/budget.h"

#include "kernel/require.h"

namespace pearl::paper {
namespace {

Leaves checked(Leaves leaves, const Statistics& statistics) {
  size_t count = leaves.source.size(), nodes = leaves.node_regret.size();
  require(leaves.target.size() == count && leaves.symbol.size() == count && leaves.tag.size() == count &&
              leaves.lexical.size() == count && leaves.regret.size() == count,
          "columns differ in length");
  require_range(leaves.source, 0, nodes, "a source node");
  require_range(leaves.target, 0, nodes, "a target node");
  require_range(leaves.symbol, 0, statistics.symbol_count(), "a category");
  require_range(leaves.tag, 0, statistics.tag_count(), "a tag");
  for (const auto* scores : {&leaves.lexical, &leaves.regret, &leaves.node_regret}) require_finite(*scores, "a score");
  std::vector<bool> entered(nodes), left(nodes);
  for (size_t leaf = 0; leaf < count; ++leaf) {
    require(leaves.source[leaf] < leaves.target[leaf], "a leaf runs backwards");
    left[leaves.source[leaf]] = entered[leaves.target[leaf]] = true;
  }
  for (size_t node = 0; node < nodes; ++node)
    require((entered[node] || node == 0) && (left[node] || node + 1 == nodes), "a node lies on no path");
  return leaves;
}

}  // namespace

Chart::Chart(const Statistics& statistics, Leaves leaves, Weights weights, Policy policy)
    : statistics_(statistics),
      leaves_(checked(std::move(leaves), statistics)),
      policy_(policy),
      scorer_(statistics, leaves_, weights),
      leaves_at_(leaves_.node_regret.size()),
      is_cyclic_(statistics.symbol_count()) {
  require(policy.per_pass > 0 && policy.trees > 0, "the policy needs positive counts");
  for (int32_t leaf = 0; leaf < int32_t(leaves_.source.size()); ++leaf) {
    leaves_at_[leaves_.source[leaf]].push_back(leaf);
    theories_.push_back({.end = leaves_.target[leaf],
                         .contained = policy.dice ? drawn(-1, leaf) : scorer_.lexical(leaf),
                         .regret = leaves_.regret[leaf]});
    publish(leaf);
    ++built_;
  }
}

// ---- Scores

int32_t Chart::category(int32_t index) const {
  const Theory& theory = theories_[index];
  return theory.family < 0 ? leaves_.symbol[index] : statistics_.lhs(rule(theory));
}

// The sum of all the raw scores in a complete theory, once its parent is known.
double Chart::sum_under(int32_t index, int32_t parent) {
  const Theory& theory = theories_[index];
  if (theory.family < 0) return theory.contained;
  return theory.contained +
         (policy_.dice ? families_[theory.family].raw : scorer_.raw(rule(theory), corner(index), parent));
}

double Chart::raw_score(int32_t rule, int32_t leaf, int32_t parent) {
  require(0 <= leaf && size_t(leaf) < leaves_.source.size(), "the leaf is out of range");
  require(-1 <= rule && rule < statistics_.rule_count(), "the rule is out of range");
  return rule < 0 ? scorer_.lexical(leaf) : scorer_.raw(rule, leaf, parent);
}

double Chart::drawn(int32_t rule, int32_t corner) const {
  return -double(mix(mix(0, policy_.dice), pair_key(rule, corner)) >> 34) * 0x1p-30;
}

double Chart::score(int32_t index) const {
  const Theory& theory = theories_[index];
  const Family& family = families_[theory.family];
  double regret = theory.dot == 0 ? leaves_.regret[family.corner] + leaves_.node_regret[leaves_.target[family.corner]]
                                  : theory.regret + leaves_.node_regret[theory.end];
  return combined(theory.contained + family.raw, theory.count, regret);
}

Constituent Chart::by_itself(int32_t index) {
  const Theory& theory = theories_[index];
  double regret = theory.regret + leaves_.node_regret[theory.end];
  double score = combined(sum_under(index, statistics_.parent_at_top(category(index))), theory.count, regret);
  return {index, category(index), leaves_.source[corner(index)], theory.end, score};
}

// ---- Prediction

int32_t Chart::slot(uint64_t key) {
  auto [id, is_new] = slot_ids_.insert(key, int32_t(slots_.size()));
  if (is_new) slots_.emplace_back();
  return *id;
}

void Chart::ask(int32_t category, int32_t node) {
  require(0 <= category && category < statistics_.symbol_count(), "the category is out of range");
  require(0 <= node && size_t(node) < leaves_at_.size(), "the node is out of range");
  predict(category, node, statistics_.parent_at_top(category));
}

void Chart::predict(int32_t category, int32_t node, int32_t parent) {
  if (category < statistics_.tag_count()) return;
  int32_t place = node_slot(node, category);
  if (!parents_.insert(pair_key(place, parent), true).second) return;
  bool is_first = !std::exchange(slots_[place].predicted, true);
  for (int32_t corner : leaves_at_[node]) {
    int32_t id = corner_slot(corner, category);
    if (is_first) {
      slots_[id].first_family = int32_t(families_.size());
      for (int32_t rule : scorer_.rules_beginning_with(corner, category))
        families_.push_back({rule, corner, policy_.dice ? drawn(rule, corner) : kImpossible});
      slots_[id].last_family = int32_t(families_.size());
    }
    checkpoint(bytes_of(theories_, families_, slots_));
    if (!policy_.dice) score_predictions(slots_[id], category, corner, parent);
    if (!is_first) continue;
    for (int32_t family = slots_[id].first_family; family < slots_[id].last_family; ++family)
      add({.family = family, .end = node});
  }
}

void Chart::score_predictions(Slot& place, int32_t category, int32_t corner, int32_t parent) {
  auto first = families_.begin() + place.first_family, last = families_.begin() + place.last_family;
  if (first == last) return;
  double unseen = scorer_.predictions(category, corner, parent, [&](int32_t rule, double raw) {
    auto family = std::ranges::lower_bound(first, last, rule, {}, &Family::rule);
    if (family != last && family->rule == rule) raise(*family, raw);
  });
  if (unseen <= place.unseen_raw) return;
  place.unseen_raw = unseen;
  for (; first != last; ++first) raise(*first, unseen + scorer_.prior(first->rule));
}

void Chart::raise(Family& family, double raw) {
  if (raw <= family.raw) return;
  family.raw = raw;
  for (int32_t member = family.members; member >= 0; member = theories_[member].next_member)
    if (theories_[member].queued) enqueue(member);
}

void Chart::predict_for_new_theories(int64_t max_theories) {
  for (; predicted_for_ < theories_.size() && built_ < max_theories; ++predicted_for_) {
    Theory theory = theories_[predicted_for_];
    if (!is_complete(theory)) predict(statistics_.child(rule(theory), theory.dot), theory.end, rule(theory));
  }
}

// ---- Advancing

// Whether unary rules can rewrite a category to itself.
bool Chart::is_cyclic(int32_t category) {
  std::optional<bool>& known = is_cyclic_[category];
  if (known) return *known;
  FlatMap<bool> reached;
  std::vector<int32_t> pending{category};
  while (!pending.empty() && !reached.find(category)) {
    int32_t below = pending.back();
    pending.pop_back();
    for (int32_t rule : statistics_.rules_led_by(below))
      if (statistics_.length(rule) == 1 && reached.insert(statistics_.lhs(rule), true).second)
        pending.push_back(statistics_.lhs(rule));
  }
  return known.emplace(reached.find(category) != nullptr);
}

bool Chart::closes_cycle(int32_t above, int32_t child) const {
  while (category(child) != above) {
    if (theories_[child].dot != 1) return false;
    child = theories_[child].child;
  }
  return true;
}

void Chart::advance(int32_t index) {
  const Theory theory = theories_[index];
  int32_t parent = rule(theory), available = int32_t(slots_[theory.slot].complete.size());
  bool is_unary = statistics_.length(parent) == 1;
  theories_[index].used = available;
  for (int32_t next = theory.used; next < available; ++next) {
    int32_t child = slots_[theory.slot].complete[next];
    const Theory& below = theories_[child];
    if (is_set_aside(below) || (is_unary && closes_cycle(statistics_.lhs(parent), child))) continue;
    add({.family = theory.family,
         .dot = theory.dot + 1,
         .end = below.end,
         .count = theory.count + below.count,
         .previous = index,
         .child = child,
         .contained = theory.contained + sum_under(child, parent),
         .regret = theory.regret + below.regret});
  }
  offer(index);
}

// Theories with one signature can stand in for each other in any tree.
uint64_t Chart::signature(const Theory& theory) {
  uint64_t hash = mix(mix(0, pair_key(theory.family, theory.dot)), pair_key(theory.end, theory.count));
  if (is_complete(theory))
    for (const Theory* link = &theory; link->dot == 1 && is_cyclic(category(link->child));
         link = &theories_[link->child])
      hash = mix(hash, category(link->child));
  return hash;
}

bool Chart::survives(Theory& theory) {
  int32_t* first = rivals_.insert(signature(theory), -1).first;
  auto beats = [](const Theory& a, const Theory& b) { return a.contained >= b.contained && a.regret >= b.regret; };
  for (int32_t rival = *first; rival >= 0; rival = theories_[rival].next_rival)
    theory.beaten_by += beats(theories_[rival], theory);
  if (is_set_aside(theory)) return false;
  for (int32_t* link = first; *link >= 0;) {
    Theory& rival = theories_[*link];
    rival.beaten_by += !beats(rival, theory) && beats(theory, rival);
    if (is_set_aside(rival)) *link = rival.next_rival;
    else link = &rival.next_rival;
  }
  theory.next_rival = std::exchange(*first, int32_t(theories_.size()));
  return true;
}

void Chart::add(Theory theory) {
  ++built_;
  if (theory.dot > 0 && !survives(theory)) return;
  int32_t index = int32_t(theories_.size());
  furthest_ = std::max(furthest_, theory.end);
  if (is_complete(theory)) {
    theories_.push_back(theory);
    publish(index);
    return;
  }
  Family& family = families_[theory.family];
  int32_t wanted = statistics_.child(family.rule, theory.dot);
  theory.slot = theory.dot == 0 ? corner_slot(family.corner, wanted) : node_slot(theory.end, wanted);
  theory.next_member = std::exchange(family.members, index);
  theories_.push_back(theory);
  offer(index);
}

void Chart::publish(int32_t index) {
  int32_t first = corner(index);
  for (int32_t id : {node_slot(leaves_.source[first], category(index)), corner_slot(first, category(index))}) {
    slots_[id].complete.push_back(index);
    for (int32_t waiting : slots_[id].waiting) enqueue(waiting);
    slots_[id].waiting.clear();
  }
}

// ---- The agenda, which holds the incomplete theories that have an untried child

void Chart::offer(int32_t index) {
  Slot& children = slots_[theories_[index].slot];
  if (size_t(theories_[index].used) < children.complete.size()) enqueue(index);
  else children.waiting.push_back(index);
}

bool Chart::is_in_focus(int32_t index) const {
  return leaves_.source[corner(index)] >= focus_.start && theories_[index].end < focus_.end;
}

void Chart::enqueue(int32_t index) {
  if (is_set_aside(theories_[index])) return;
  theories_[index].queued = true;
  if (!is_in_focus(index)) return out_of_focus_.push_back({score(index), index});
  agenda_.push_back({score(index), index});
  std::push_heap(agenda_.begin(), agenda_.end());
}

void Chart::focus(Goal goal) {
  focus_ = goal;
  agenda_.insert(agenda_.end(), out_of_focus_.begin(), out_of_focus_.end());
  auto outside = std::partition(agenda_.begin(), agenda_.end(), [&](Entry entry) { return is_in_focus(entry.theory); });
  out_of_focus_.assign(outside, agenda_.end());
  agenda_.erase(outside, agenda_.end());
  std::make_heap(agenda_.begin(), agenda_.end());
}

// Scores only rise, so a theory's newest entry comes up first and the older ones are stale.
const Chart::Entry* Chart::best_entry() {
  for (; !agenda_.empty(); agenda_.pop_back()) {
    const Entry& top = agenda_.front();
    const Theory& theory = theories_[top.theory];
    if (theory.queued && !is_set_aside(theory) && top.score == score(top.theory)) return &top;
    std::pop_heap(agenda_.begin(), agenda_.end());
  }
  return nullptr;
}

// `scores` keeps the best of the first `examined` complete theories that meet the goal, as a heap with the worst on
// top.
bool Chart::is_determined(Goal goal, double needed, std::vector<double>& scores, size_t& examined) {
  if (goal.category < 0) return false;
  const std::vector<int32_t>& complete = slots_[node_slot(goal.start, goal.category)].complete;
  for (; examined < complete.size(); ++examined) {
    if (theories_[complete[examined]].end != goal.end) continue;
    scores.push_back(by_itself(complete[examined]).score);
    std::ranges::push_heap(scores, std::greater{});
    if (scores.size() <= size_t(policy_.trees)) continue;
    std::ranges::pop_heap(scores, std::greater{});
    scores.pop_back();
  }
  return scores.size() == size_t(policy_.trees) && scores.front() >= needed;
}

Stop Chart::run(Goal goal, Budget budget) {
  auto began = std::chrono::steady_clock::now();
  auto is_late = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() >= budget.seconds;
  };
  focus(goal);
  std::vector<double> scores;
  std::vector<int32_t> chosen;
  size_t examined = 0;
  for (int64_t passes = 0;; ++passes) {
    predict_for_new_theories(budget.max_theories);
    if (built_ >= budget.max_theories) return kMaxTheories;
    const Entry* best = best_entry();
    if (!best || is_determined(goal, best->score + budget.lead, scores, examined)) return kFinished;
    if (best->score < budget.min_score) return kMinScore;
    if (passes >= budget.max_passes) return kMaxPasses;
    if (passes % 64 == 0 && is_late()) return kDeadline;
    checkpoint(bytes_of(theories_, families_, slots_));
    chosen.clear();
    for (; best && chosen.size() < size_t(policy_.per_pass); best = best_entry()) {
      chosen.push_back(best->theory);
      theories_[best->theory].queued = false;
    }
    for (int32_t index : chosen) advance(index);
  }
}

// ---- What the chart holds

std::vector<Constituent> Chart::found(Goal goal) {
  std::vector<Constituent> all;
  for (int32_t index : slots_[node_slot(goal.start, goal.category)].complete)
    if (theories_[index].end == goal.end) all.push_back(by_itself(index));
  std::ranges::stable_sort(all, std::greater{}, &Constituent::score);
  return all;
}

std::vector<Constituent> Chart::phrases() {
  std::vector<Constituent> best;
  FlatMap<int32_t> places;
  for (int32_t index = 0; index < int32_t(theories_.size()); ++index) {
    if (!is_complete(theories_[index]) || is_set_aside(theories_[index])) continue;
    Constituent phrase = by_itself(index);
    auto [place, is_new] =
        places.insert(mix(mix(0, pair_key(phrase.start, phrase.end)), phrase.category), int32_t(best.size()));
    if (is_new) best.push_back(phrase);
    else if (phrase.score > best[*place].score) best[*place] = phrase;
  }
  return best;
}

// Calls `visit(theory, parent rule)` for each complete theory in a tree, parents first and left to right.
template <class Visit>
void Chart::walk(int32_t top, Visit visit) const {
  require(0 <= top && size_t(top) < theories_.size() && is_complete(theories_[top]), "this is no complete theory");
  std::vector<std::pair<int32_t, int32_t>> pending{{top, statistics_.parent_at_top(category(top))}};
  while (!pending.empty()) {
    auto [index, parent] = pending.back();
    pending.pop_back();
    visit(index, parent);
    for (; theories_[index].dot > 0; index = theories_[index].previous)
      pending.emplace_back(theories_[index].child, rule(theories_[index]));
  }
}

std::vector<int32_t> Chart::derivation(int32_t top) const {
  std::vector<int32_t> steps;
  walk(top, [&](int32_t index, int32_t) {
    steps.push_back(theories_[index].family < 0 ? -1 - index : rule(theories_[index]));
  });
  return steps;
}

Factors Chart::shares(int32_t top) {
  Factors sums;
  walk(top, [&](int32_t index, int32_t parent) {
    const Theory& theory = theories_[index];
    Factors factors = theory.family < 0 ? scorer_.factors(index) : scorer_.factors(rule(theory), corner(index), parent);
    sums.rule += factors.rule;
    sums.tag_trigram += factors.tag_trigram;
    sums.lexical += factors.lexical;
  });
  auto mean = [&](double sum) { return combined(sum, theories_[top].count, 0); };
  return {mean(sums.rule), mean(sums.tag_trigram), mean(sums.lexical)};
}

}  // namespace pearl::paper
