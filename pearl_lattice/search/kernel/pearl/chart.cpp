#include "chart.h"

namespace pearl {

namespace {

// Predictions are cheap, and the word that would justify an unlikely one has yet to be seen.
constexpr double kPredictionSlack = 1.5;

}  // namespace

Chart::Chart(const Grammar& grammar, int32_t start, SyntaxScores weights, ChartBeam beam)
    : grammar(grammar), start(start), weights(weights), beam_(beam), wants_(grammar.symbol_count) {
  require(start >= grammar.terminal_count && start < grammar.symbol_count, "the start symbol is out of range");
  require(weights.rules >= 0, "the weight of the rules is negative");
  auto first = std::ranges::find_if(grammar.lhs, [&](int32_t symbol) { return fallback(symbol); });
  fallback_dot_ = grammar.rhs_offsets[first - grammar.lhs.begin()];
}

Stop Chart::parse(TagGraph next, bool open_ended, double max_theories, double seconds) {
  std::vector<Signature> signatures(next.places.size());
  for (const Leaf& leaf : next.leaves) {
    require(leaf.symbol >= 0 && leaf.symbol < grammar.symbol_count, "a leaf's symbol is out of range");
    signatures[leaf.from].join(grammar.first[leaf.symbol]);
  }
  for (size_t place = 0; place < next.places.size(); ++place)
    if (open_ended && next.places[place].closing != kImpossible) signatures[place].fill();
  columns_.resize(sound_places_ = reused_ = common_places(next, signatures));
  Column kept = columns_.empty() ? Column{} : columns_.back();
  theories.resize(kept.last_theory), links.resize(kept.last_link), waiters_.resize(kept.last_waiter);
  graph = std::move(next);

  auto began = std::chrono::steady_clock::now();
  Stop stop = Stop::kFinished;
  size_t leaf = std::ranges::lower_bound(graph.leaves, reused_, {}, &Leaf::to) - graph.leaves.begin();
  for (place_ = reused_; size_t(place_) < graph.places.size(); ++place_) {
    if (double(theories.size()) > max_theories) stop = Stop::kMaxTheories;
    if (std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() > seconds) stop = Stop::kDeadline;
    int32_t first_theory = int32_t(theories.size());
    next_ = signatures[place_];
    room_ = stop == Stop::kFinished ? beam_.theories : 0;
    floor_ = graph.places[place_].opens ? -beam_.nats : kImpossible;
    known_.clear();
    for (; leaf < graph.leaves.size() && graph.leaves[leaf].to == place_; ++leaf) scan(int32_t(leaf));
    if (stop != Stop::kFinished) floor_ = -kImpossible;
    complete();
    keep_incomplete(first_theory);
    predict();
    columns_.push_back({next_, int32_t(theories.size()), int32_t(links.size()), int32_t(waiters_.size())});
    if (stop == Stop::kFinished) sound_places_ = place_ + 1;
  }
  return stop;
}

int32_t Chart::common_places(const TagGraph& next, const std::vector<Signature>& signatures) const {
  auto same = [&](const Leaf& a, const Leaf& b) {
    return a.from == b.from && a.to == b.to && a.symbol == b.symbol && a.lexeme == b.lexeme && a.score == b.score;
  };
  auto [old_leaf, new_leaf] = std::ranges::mismatch(graph.leaves, next.leaves, same);
  int32_t most = std::min({sound_places_, int32_t(columns_.size()), int32_t(next.places.size())}), common = 0;
  if (old_leaf != graph.leaves.end()) most = std::min(most, old_leaf->to);
  if (new_leaf != next.leaves.end()) most = std::min(most, new_leaf->to);
  while (common < most && columns_[common].next == signatures[common] &&
         graph.places[common].trigram == next.places[common].trigram &&
         graph.places[common].opens == next.places[common].opens)
    ++common;
  return common;
}

std::span<const Chart::Waiter> Chart::waiting(int32_t place, int32_t symbol) const {
  std::span all(waiters_.data() + (place ? columns_[place - 1].last_waiter : 0), waiters_.data() + columns_[place].last_waiter);
  return std::ranges::equal_range(all, symbol, {}, &Waiter::symbol);
}

void Chart::scan(int32_t index) {
  const Leaf& leaf = graph.leaves[index];
  std::span<const Waiter> waiters = waiting(leaf.from, leaf.symbol);
  if (waiters.empty()) return;
  double outer = waiters.front().forward();
  floor_ = std::max(floor_, outer + leaf.score - beam_.nats);
  int32_t head = weights.heads == 0 ? kNone : leaf.lexeme;
  record(mix(mix(1, pair_key(leaf.symbol, leaf.from)), head),
         {leaf.symbol, kNone, 0, leaf.from, head, kNone, kNone, kNone, outer, leaf.score, false, false},
         {kNone, kNone, index, kNone, leaf.score}, false);
}

void Chart::complete() {
  for (double taken = 0; !agenda_.empty(); ++taken) {
    auto [forward, child] = agenda_.top();
    agenda_.pop();
    if (!std::exchange(theories[child].queued, false)) continue;
    bool in_beam = taken < room_ && forward >= floor_;
    // A context or a head can raise a score, so a theory may improve after its turn and come round again.
    bool again = std::exchange(theories[child].advanced, true);
    for (const Waiter& waiter : waiting(theories[child].start, theories[child].symbol)) {
      bool wanted = in_beam && waiter.forward() + theories[child].inside >= floor_;
      if (wanted || waiter.dot >= fallback_dot_) advance(waiter, child, again);
    }
  }
}

std::pair<double, double> Chart::attachment(int32_t rule, int32_t dot, int32_t left_head, const Theory& child) const {
  double context = 0, heads = 0;
  if (weights.context != 0 && child.rule != kNone)
    context = grammar.context(child.symbol, graph.places[child.start].trigram, rule, child.rule);
  if (weights.heads != 0 && dot == grammar.rhs_offsets[rule] + 1 && grammar.length(rule) == 2)
    heads = grammar.head_score(rule, left_head, child.head);
  return {context, heads};
}

void Chart::advance(const Waiter& waiter, int32_t child_index, bool again) {
  int32_t rule = grammar.rule_at[waiter.dot], dot = waiter.dot + 1;
  bool finished = dot == grammar.rhs_offsets[rule + 1];
  if (!finished && !grammar.first[grammar.rhs[dot]].meets(next_)) return;
  const Theory& child = theories[child_index];
  auto [context, heads] = attachment(rule, waiter.dot, waiter.head, child);
  double score = weights.context * context + weights.heads * heads, inside = waiter.inside + child.inside + score;
  if (waiter.theory == kNone) score += waiter.inside;
  // Until its head is found, a theory remembers its last child's.
  int32_t head = waiter.dot - grammar.rhs_offsets[rule] <= grammar.head_child[rule] ? child.head : waiter.head;
  if (fallback(grammar.lhs[rule])) head = kNone;
  int32_t symbol = finished ? grammar.lhs[rule] : kNone;
  // A complete theory keeps its rule apart only where its parent will ask for it.
  uint64_t kind = !finished ? pair_key(2, dot) : weights.context != 0 && !fallback(symbol) ? pair_key(3, rule) : pair_key(4, symbol);
  record(mix(mix(0, kind), pair_key(waiter.start, head)),
         {symbol, rule, dot, waiter.start, head, waiter.caller, kNone, kNone, waiter.outer, inside, false, false},
         {rule, waiter.theory, child_index, kNone, score}, again);
}

void Chart::record(uint64_t key, Theory theory, Link link, bool again) {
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
  if (!fresh && (theory.inside <= held.inside || (link.rule != kNone && derives_from(link.right, index)))) return;
  held.inside = theory.inside, held.rule = theory.rule, held.best_link = link_index;
  if (held.symbol == kNone) return;
  held.queued = true;
  agenda_.emplace(held.outer + held.inside, index);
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
  fresh_.clear();
  for (size_t index = first_theory; index < theories.size(); ++index)
    if (const Theory& theory = theories[index]; theory.symbol == kNone)
      fresh_.push_back({grammar.rhs[theory.dot], theory.dot, int32_t(index), theory.start, theory.head, theory.caller,
                        theory.outer, theory.inside});
  auto rest = std::partition(fresh_.begin(), fresh_.end(), [&](const Waiter& waiter) { return waiter.dot >= fallback_dot_; });
  if (double(fresh_.end() - rest) > room_) {
    std::ranges::nth_element(rest, rest + size_t(room_), fresh_.end(), {},
                             [](const Waiter& waiter) { return std::pair(-waiter.forward(), waiter.theory); });
    fresh_.erase(rest + size_t(room_), fresh_.end());
  }
}

void Chart::want(int32_t symbol, double forward, int32_t caller) {
  Want& held = wants_[symbol];
  if (symbol < grammar.terminal_count || held.predicted || forward <= held.forward) return;
  if (held.forward == kImpossible) wanted_.push_back(symbol);
  held = {forward, caller, false};
  agenda_.emplace(forward, symbol);
}

void Chart::predict() {
  // The beam is measured from the best theory that can go on, so a dead end takes nothing down with it.
  double best = graph.places[place_].opens ? 0 : kImpossible;
  for (const Waiter& waiter : fresh_) best = std::max(best, waiter.forward()), want(waiter.symbol, waiter.forward(), waiter.theory);
  if (graph.places[place_].opens) want(start, 0, kNone);
  double floor = room_ ? best - kPredictionSlack * beam_.nats : -kImpossible;
  while (!agenda_.empty()) {
    int32_t symbol = agenda_.top().second;
    agenda_.pop();
    if (std::exchange(wants_[symbol].predicted, true)) continue;
    const Want wanted = wants_[symbol];
    for (int32_t at = grammar.opening_offsets[symbol]; at < grammar.opening_offsets[symbol + 1]; ++at) {
      const Grammar::Opening& opening = grammar.openings[at];
      double score = weights.rules * opening.log_prob;
      if (wanted.forward + score < floor && !fallback(symbol)) break;
      if (!grammar.first[opening.first_symbol].meets(next_)) continue;
      fresh_.push_back({opening.first_symbol, grammar.rhs_offsets[opening.rule], kNone, place_, kNone, wanted.caller,
                        wanted.forward, score});
      want(opening.first_symbol, wanted.forward + score, wanted.caller);
    }
  }
  for (int32_t symbol : wanted_) wants_[symbol] = {};
  wanted_.clear();
  file_waiters();
}

// Sorts the new waiters by symbol, with the best of each symbol first.
void Chart::file_waiters() {
  order_.clear();
  for (size_t index = 0; index < fresh_.size(); ++index) order_.push_back(pair_key(fresh_[index].symbol, int32_t(index)));
  std::ranges::sort(order_);
  size_t first = waiters_.size();
  for (uint64_t key : order_) {
    waiters_.push_back(fresh_[uint32_t(key)]);
    if (waiters_[first].symbol != waiters_.back().symbol) first = waiters_.size() - 1;
    else if (waiters_.back().forward() > waiters_[first].forward()) std::swap(waiters_[first], waiters_.back());
  }
}

}  // namespace pearl
