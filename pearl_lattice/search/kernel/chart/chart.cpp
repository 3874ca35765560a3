#include "chart.h"

#include <chrono>

namespace pearl {

namespace {

constexpr double kForgiven = 0.85;     // of the words' regret; see Theory
constexpr double kLeastWeight = 0.05;  // so that the beam stays open when the rules count for nothing
constexpr size_t kTurnsBetweenChecks = 256;
constexpr double kEndless = -kImpossible;

}  // namespace

Chart::Chart(const Grammar& grammar, int32_t start, SyntaxScores weights, ChartBeam beam)
    : grammar(grammar),
      start(start),
      weights(weights),
      beam_(beam.nats * std::max(weights.rules, kLeastWeight)),
      most_theories_(beam.theories) {
  require(start >= grammar.terminal_count && start < grammar.symbol_count, "the start symbol is out of range");
  require(weights.rules >= 0, "the weight of the rules is negative");
}

Stop Chart::parse(TagGraph next, double max_theories, double seconds) {
  Groups leaving(next.places.size(), next.leaves.size(), [&](size_t leaf) { return next.leaves[leaf].from; });
  std::vector<uint64_t> ahead(next.places.size(), 0);
  for (const Leaf& leaf : next.leaves) {
    require(leaf.symbol >= 0 && leaf.symbol < grammar.symbol_count, "a leaf's symbol is out of range");
    ahead[leaf.from] = mix(ahead[leaf.from], leaf.symbol);
  }
  columns_.resize(sound_places_ = reused_ = common_places(next, ahead));
  Column kept = columns_.empty() ? Column{} : columns_.back();
  theories.resize(kept.last_theory), links.resize(kept.last_link), waiters_.resize(kept.last_waiter);
  graph = std::move(next);

  auto began = std::chrono::steady_clock::now();
  Stop stop = Stop::kFinished;
  size_t leaf = std::ranges::lower_bound(graph.leaves, reused_, {}, &Leaf::to) - graph.leaves.begin();
  for (place_ = reused_; size_t(place_) < graph.places.size(); ++place_) {
    // Each way of building a theory counts, since each takes time and memory.
    if (double(links.size()) > max_theories) stop = Stop::kMaxTheories;
    if (std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() >= seconds)
      stop = Stop::kDeadline;
    checkpoint(bytes_of(theories, links, waiters_));
    fill(leaving[place_], leaf, stop == Stop::kFinished);
    columns_.push_back({ahead[place_], int32_t(theories.size()), int32_t(links.size()), int32_t(waiters_.size())});
    if (stop == Stop::kFinished) sound_places_ = place_ + 1;
  }
  retain(bytes_of(theories, links, waiters_, graph.leaves));
  return stop;
}

int32_t Chart::common_places(const TagGraph& next, const std::vector<uint64_t>& ahead) const {
  auto same = [](const Leaf& a, const Leaf& b) {
    return a.from == b.from && a.to == b.to && a.symbol == b.symbol && a.lexeme == b.lexeme && a.score == b.score &&
           a.regret == b.regret;
  };
  auto [old_leaf, new_leaf] = std::ranges::mismatch(graph.leaves, next.leaves, same);
  int32_t most = std::min(sound_places_, int32_t(next.places.size())), common = 0;
  if (old_leaf != graph.leaves.end()) most = std::min(most, old_leaf->to);
  if (new_leaf != next.leaves.end()) most = std::min(most, new_leaf->to);
  while (common < most && columns_[common].ahead == ahead[common] && graph.places[common] == next.places[common])
    ++common;
  return common;
}

void Chart::fill(std::span<const int32_t> leaving, size_t& leaf, bool in_budget) {
  prospects_.clear();
  for (int32_t index : leaving) {
    const Corners* corners = &grammar.corners(graph.leaves[index].symbol);
    if (std::ranges::find(prospects_, corners, &Prospect::corners) == prospects_.end())
      prospects_.push_back({corners, kImpossible});
  }
  best_goal_ = graph.places[place_].closing == kImpossible ? kEndless : kImpossible;
  floor_ = kImpossible;
  room_ = in_budget ? most_theories_ : 0;
  known_.clear();
  int32_t first_theory = int32_t(theories.size());
  for (; leaf < graph.leaves.size() && graph.leaves[leaf].to == place_; ++leaf) scan(int32_t(leaf));
  complete();
  if (graph.places[place_].opens) waiters_.push_back({start, kNone, 0});
  keep_incomplete(first_theory);
}

std::span<const Chart::Waiter> Chart::waiting(int32_t place) const {
  return {waiters_.data() + (place ? columns_[place - 1].last_waiter : 0),
          waiters_.data() + columns_[place].last_waiter};
}

// The best forward score with which `symbol` is predicted at a place. A score below `least` may come back as
// impossible.
double Chart::prediction(int32_t place, int32_t symbol, double least) const {
  const Corners& corners = grammar.corners(symbol);
  double best = kImpossible;
  for (const Waiter& waiter : waiting(place)) {
    if (waiter.forward <= best || waiter.forward < least) break;
    if (float corner = corners[waiter.symbol]; corner != Corners::kNever)
      best = std::max(best, waiter.forward + weights.rules * corner);
  }
  return best;
}

void Chart::scan(int32_t index) {
  const Leaf& leaf = graph.leaves[index];
  double outer = prediction(leaf.from, leaf.symbol, kImpossible);
  if (outer == kImpossible) return;
  int32_t head = weights.heads == 0 ? kNone : leaf.lexeme;
  record(mix(mix(0, pair_key(1, leaf.symbol)), pair_key(leaf.from, head)),
         {leaf.symbol, kNone, 0, leaf.from, head, leaf.score, outer, leaf.score + kForgiven * leaf.regret},
         {kNone, kNone, index, kNone, leaf.score}, false);
}

void Chart::complete() {
  for (double taken = 0; !agenda_.empty();) {
    int32_t child = agenda_.top().second;
    agenda_.pop();
    if (++turns_ % kTurnsBetweenChecks == 0) checkpoint(bytes_of(theories, links, waiters_));
    if (!std::exchange(theories[child].queued, false)) continue;
    // A context or a head can raise a score, so a theory may improve after its turn and come round again.
    bool again = std::exchange(theories[child].advanced, true);
    bool in_beam = taken++ < room_ && theories[child].forward() >= floor_;
    for (const Waiter& waiter : waiting(theories[child].start)) {
      if (waiter.symbol != theories[child].symbol || waiter.theory == kNone) continue;
      const Theory& parent = theories[waiter.theory];
      if (fallback(grammar.lhs[parent.rule]) || (in_beam && waiter.forward + theories[child].eased >= floor_))
        advance(parent, waiter.theory, child, again);
    }
    begin_rules(child, in_beam, again);
  }
}

// The bottom-up step: start each rule that begins with a complete theory, if it was predicted there.
void Chart::begin_rules(int32_t child_index, bool in_beam, bool again) {
  const Theory child = theories[child_index];
  double best_waiter = waiting(child.start).front().forward;
  for (const Grammar::Opening& opening : grammar.openings(child.symbol)) {
    double own = child.eased + weights.rules * opening.log_prob;
    bool exempt = fallback(opening.lhs);
    if (!exempt && (!in_beam || best_waiter + own < floor_)) break;
    double lead = opening.second == kNone ? 0 : margin(opening.second, own);
    if (lead == kImpossible) continue;
    // What the prediction must score for the new theory to be in the beam.
    double least = exempt ? kImpossible : opening.second == kNone ? floor_ - own : -beam_ - lead;
    if (least > best_waiter) continue;
    double outer = prediction(child.start, opening.lhs, least), score = weights.rules * grammar.log_prob[opening.rule];
    if (outer != kImpossible && outer >= least)
      advance({kNone, opening.rule, grammar.rhs_offsets[opening.rule], child.start, kNone, score, outer, score}, kNone,
              child_index, again);
  }
}

// How far ahead of the best so far, for the next symbol that suits it most, a theory that wants `wanted` would be.
double Chart::margin(int32_t wanted, double forward) const {
  double widest = kImpossible;
  for (const Prospect& prospect : prospects_)
    if (float corner = (*prospect.corners)[wanted]; corner != Corners::kNever)
      widest = std::max(widest, forward + weights.rules * corner - prospect.best);
  return widest;
}

std::pair<double, double> Chart::attachment(int32_t rule, int32_t dot, int32_t left_head, const Theory& child) const {
  double context = 0, heads = 0;
  if (weights.context != 0 && child.rule != kNone)
    context = grammar.context(child.symbol, graph.places[child.start].trigram, rule, child.rule);
  if (weights.heads != 0 && dot == grammar.rhs_offsets[rule] + 1 && grammar.length(rule) == 2)
    heads = grammar.head_score(rule, left_head, child.head);
  return {context, heads};
}

void Chart::advance(Theory theory, int32_t parent_index, int32_t child_index, bool again) {
  int32_t rule = theory.rule, lhs = grammar.lhs[rule], dot = theory.dot++;
  bool finished = theory.dot == grammar.rhs_offsets[rule + 1];
  if (!finished && margin(grammar.rhs[theory.dot], 0) == kImpossible) return;
  const Theory& child = theories[child_index];
  auto [context, heads] = attachment(rule, dot, theory.head, child);
  double score = weights.context * context + weights.heads * heads;
  Link link{rule, parent_index, child_index, kNone, parent_index == kNone ? score + theory.inside : score};
  theory.inside += child.inside + score, theory.eased += child.eased + score;
  // Until its head is found, a theory remembers its last child's.
  if (dot - grammar.rhs_offsets[rule] <= grammar.head_child[rule]) theory.head = fallback(lhs) ? kNone : child.head;
  if (finished) theory.symbol = lhs;
  theory.last_link = theory.best_link = kNone;
  raise_prospects(theory);
  // A complete theory keeps its rule apart only where its parent will ask for it.
  uint64_t kind = !finished                                ? pair_key(2, theory.dot)
                  : weights.context != 0 && !fallback(lhs) ? pair_key(3, rule)
                                                           : pair_key(4, lhs);
  record(mix(mix(0, kind), pair_key(theory.start, theory.head)), theory, link, again);
}

// A theory is worth taking up while it could still lead to the best way on, or the best way to stop, or near it.
void Chart::raise_prospects(const Theory& theory) {
  if (theory.symbol != kNone && !is_goal(theory)) return;
  if (theory.symbol != kNone) best_goal_ = std::max(best_goal_, theory.forward());
  double lowest = best_goal_;
  for (Prospect& prospect : prospects_) {
    if (float corner = theory.symbol == kNone ? (*prospect.corners)[grammar.rhs[theory.dot]] : Corners::kNever;
        corner != Corners::kNever)
      prospect.best = std::max(prospect.best, theory.forward() + weights.rules * corner);
    lowest = std::min(lowest, prospect.best);
  }
  if (lowest != kEndless) floor_ = lowest - beam_;
}

void Chart::record(uint64_t key, const Theory& theory, Link link, bool again) {
  auto [found, fresh] = known_.insert(key, int32_t(theories.size()));
  int32_t index = *found, link_index = kNone;
  if (fresh) theories.push_back(theory);
  Theory& held = theories[index];
  for (int32_t at = again ? held.last_link : kNone; at != kNone; at = links[at].previous)
    if (links[at].rule == link.rule && links[at].left == link.left && links[at].right == link.right) link_index = at;
  if (link_index == kNone) {
    link.previous = std::exchange(held.last_link, link_index = int32_t(links.size()));
    links.push_back(link);
  }
  bool better = fresh || theory.inside > held.inside;
  if (better && !fresh && link.rule != kNone && derives_from(link.right, index)) return;
  if (better) held.inside = theory.inside, held.rule = theory.rule, held.best_link = link_index;
  // An easier derivation alone earns no second turn, or a cycle of unary rules could go round for ever.
  bool sooner = theory.eased > held.eased && !held.advanced;
  held.eased = std::max(held.eased, theory.eased);
  if (held.symbol == kNone || !(better || sooner)) return;
  held.queued = true;
  agenda_.emplace(held.forward(), index);
}

// Whether `theory` lies under `child` by unary rules alone. A cycle of those must never feed itself.
bool Chart::derives_from(int32_t child, int32_t theory) const {
  while (child != theory) {
    const Link& link = links[theories[child].best_link];
    if (link.rule == kNone || link.left != kNone) return false;
    child = link.right;
  }
  return true;
}

void Chart::keep_incomplete(int32_t first_theory) {
  size_t first_waiter = waiters_.size();
  auto keep = [&](int32_t index) {
    waiters_.push_back({grammar.rhs[theories[index].dot], index, theories[index].forward()});
  };
  ranked_.clear();
  for (int32_t index = first_theory; size_t(index) < theories.size(); ++index) {
    const Theory& theory = theories[index];
    if (theory.symbol != kNone) continue;
    if (fallback(grammar.lhs[theory.rule])) keep(index);
    else if (double lead = margin(grammar.rhs[theory.dot], theory.forward()); lead >= -beam_)
      ranked_.emplace_back(-lead, index);
  }
  if (double(ranked_.size()) > room_) {
    std::nth_element(ranked_.begin(), ranked_.begin() + size_t(room_), ranked_.end());
    ranked_.resize(size_t(room_));
  }
  for (auto [lag, index] : ranked_) keep(index);
  std::ranges::sort(waiters_.begin() + first_waiter, waiters_.end(), {},
                    [](const Waiter& waiter) { return std::pair(-waiter.forward, waiter.theory); });
}

}  // namespace pearl
