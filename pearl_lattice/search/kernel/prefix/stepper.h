// One step of probabilistic Earley parsing (Stolcke 1995): predict, scan, complete.
//
// Every symbol derives some string with probability 1, so a frame's weights are already the probabilities of its
// futures, and no inner probabilities need to be kept.
#pragma once

#include <tuple>

#include "grammar.h"

namespace pearl::prefix {

// Scratch space for one thread. It remembers its last prediction, since a decoder tries many words on one state.
class Stepper {
 public:
  Stepper(const Grammar& grammar, double beam)
      : grammar_(grammar),
        beam_(beam),
        forward_(grammar.symbol_count),
        inner_(grammar.symbol_count),
        agenda_(grammar.symbol_count),
        first_waiting_(grammar.symbol_count, NONE),
        contexts_(grammar.symbol_count),
        wanted_(grammar.symbol_count) {}

  // The frame after a word that is one of `terminals`, each with its likelihood, and the word's probability.
  std::pair<FrameRef, double> extend(const Frame* frame, std::span<const Link> terminals) {
    if (!frame) return {FrameRef(), 0};
    double probability = frame->anywhere ? scan_anywhere(frame, terminals) : scan(frame, terminals);
    complete(beam_ * probability);
    FrameRef next = items_.seal(beam_);
    return {next, next ? floored(probability) : 0};
  }

  // The probability of each next terminal. Valid until the next call.
  const Masses& next_terminals(const Frame* frame) {
    inner_.clear();
    if (!frame) return inner_;
    if (frame->anywhere) {
      double words = grammar_.anywhere().words;
      for (int32_t terminal = 0; terminal < grammar_.terminal_count; ++terminal)
        if (frame->forward[terminal] > 0) inner_.add(terminal, frame->forward[terminal] / words);
      return inner_;
    }
    predict(frame);
    for (const Entry& entry : frame->entries)
      for (const Arc& arc : grammar_.arcs[entry.node])
        if (arc.symbol < grammar_.terminal_count) inner_.add(arc.symbol, entry.weight * arc.weight);
    for (int32_t phrase : forward_.touched)
      for (const Link& link : grammar_.first_words[phrase]) inner_.add(link.target, forward_[phrase] * link.weight);
    return inner_;
  }

 private:
  struct Waiting {
    int32_t next, node;
    Context context;
    double weight;
  };

  void predict(const Frame* frame) {
    if (predicted_.get() == frame) return;
    for (int32_t phrase : forward_.touched) first_waiting_[phrase] = NONE;
    for (int32_t component : wanted_.touched) contexts_[component] = FrameRef();
    forward_.clear(), wanted_.clear(), waiting_.clear();
    predicted_ = FrameRef(frame);
    for (const Entry& entry : frame->entries)
      for (const Arc& arc : grammar_.arcs[entry.node]) {
        if (arc.symbol < grammar_.terminal_count) break;
        waiting_.push_back({first_waiting_[arc.symbol], arc.node, entry.context, entry.weight * arc.weight});
        first_waiting_[arc.symbol] = int32_t(waiting_.size()) - 1;
        forward_.add(arc.symbol, waiting_.back().weight);
      }
    grammar_.left_corners.spread(forward_, agenda_);
  }

  double scan(const Frame* frame, std::span<const Link> terminals) {
    predict(frame);
    inner_.clear(), begun_.clear();
    for (const Link& terminal : terminals) inner_.add(terminal.target, terminal.weight);
    grammar_.from_word.finishing.spread(inner_, agenda_);
    double total = 0;
    for (const Entry& entry : frame->entries)
      for (const Arc& arc : grammar_.arcs[entry.node]) {
        if (inner_[arc.symbol] == 0) continue;
        double mass = entry.weight * arc.weight * inner_[arc.symbol];
        total += mass;
        advance(arc.node, entry.context, mass);
      }
    for (int32_t symbol : inner_.touched)
      for (const Use& use : grammar_.from_word.continuing[symbol]) {
        if (forward_[use.parent] == 0) continue;
        begun_.push_back({use.parent, use.node, forward_[use.parent] * use.weight * inner_[symbol]});
        total += begun_.back().weight;
      }
    std::erase_if(begun_, [&](const Use& use) { return use.weight < beam_ * total; });
    build_contexts();
    for (const Use& use : begun_) items_.add(use.node, context_of(use.parent), use.weight);
    return total;
  }

  double scan_anywhere(const Frame* frame, std::span<const Link> terminals) {
    double total = 0, words = grammar_.anywhere().words;
    inner_.clear();
    for (const Link& terminal : terminals) {
      if (frame->forward[terminal.target] == 0) continue;
      inner_.add(terminal.target, terminal.weight / words);
      total += frame->forward[terminal.target] * terminal.weight / words;
    }
    ascend(frame, beam_ * total);
    return total;
  }

  // Makes a frame for each phrase just begun, and first for the predicted phrases above it.
  void build_contexts() {
    const Closure& corners = grammar_.left_corners;
    size_t built = wanted_.touched.size();
    for (const Use& use : begun_) wanted_.add(corners.component(use.parent), 1);
    ways_in_.clear(), plans_.clear();
    for (size_t index = built; index < wanted_.touched.size(); ++index) {
      size_t first = ways_in_.size();
      gather_ways_in(wanted_.touched[index]);
      plans_.push_back({wanted_.touched[index], first, ways_in_.size() - first});
      for (const auto& [phrase, use] : std::span(ways_in_).subspan(first))
        wanted_.add(corners.component(use.parent), 1);
    }
    std::ranges::sort(plans_);
    for (auto [component, first, count] : plans_)
      contexts_[component] = build_context(corners.members(component), std::span(ways_in_).subspan(first, count));
  }

  // The predicted rules that lead into a component, each with its mass. The beam never drops the heaviest.
  void gather_ways_in(int32_t component) {
    size_t first = ways_in_.size();
    double heaviest = 0;
    for (auto [phrase, use] : grammar_.entrances[component]) {
      if (forward_[use.parent] == 0) continue;
      use.weight *= forward_[use.parent];
      heaviest = std::max(heaviest, use.weight);
      if (use.weight >= beam_ * heaviest) ways_in_.push_back({phrase, use});
    }
    auto is_light = [&](const auto& way) { return way.second.weight < beam_ * heaviest; };
    ways_in_.erase(std::remove_if(ways_in_.begin() + first, ways_in_.end(), is_light), ways_in_.end());
  }

  FrameRef build_context(std::span<const int32_t> members, std::span<const Uses::value_type> ways_in) {
    bool looping = grammar_.left_corners.on_cycle(members[0]);
    std::vector<double> forward;
    if (looping) forward.reserve(members.size());
    for (int32_t phrase : members) {
      for (int32_t index = first_waiting_[phrase]; index != NONE; index = waiting_[index].next)
        await(looping ? phrase : NONE, waiting_[index].node, waiting_[index].context, waiting_[index].weight);
      if (looping) forward.push_back(forward_[phrase]);
    }
    for (const auto& [phrase, use] : ways_in)
      await(looping ? phrase : NONE, use.node, context_of(use.parent), use.weight);
    return context_.seal(looping ? 0 : beam_, std::move(forward));
  }

  // A phrase that ends its rule takes over the rule's context, so right recursion does not deepen the stack.
  void await(int32_t awaited, int32_t node, Context context, double weight) {
    if (node != DONE || !context.frame || context.phrase != NONE) {
      context_.add(node, context, weight, awaited);
      return;
    }
    for (const Entry& entry : context.frame->entries)
      context_.add(entry.node, entry.context, weight * entry.weight, awaited);
  }

  Context context_of(int32_t phrase) const {
    const Closure& corners = grammar_.left_corners;
    return {contexts_[corners.component(phrase)].get(), corners.on_cycle(phrase) ? phrase : NONE};
  }

  void advance(int32_t node, Context context, double mass) {
    if (node != DONE || !context.frame) {
      items_.add(node, context, mass);
    } else if (finished_.add(DONE, context, mass)) {
      deepest_.push({context.frame->depth, context.frame->digest, int32_t(finished_.entries.size()) - 1});
    }
  }

  // Deepest first, so a frame has all its mass before it passes any on.
  void complete(double least) {
    while (!deepest_.empty()) {
      const Frame* frame = finished_.entries[std::get<2>(deepest_.top())].context.frame;
      inner_.clear();
      double plain = 0;
      while (!deepest_.empty() && std::get<1>(deepest_.top()) == frame->digest) {
        const Entry& done = finished_.entries[std::get<2>(deepest_.top())];
        deepest_.pop();
        if (done.weight < least * COMPLETION_BEAM) continue;
        if (int32_t phrase = done.context.phrase; phrase == NONE) plain += floored(done.weight);
        else inner_.add(phrase, done.weight / forward_in(done.context.frame, phrase));
      }
      if (!inner_.touched.empty()) ascend(frame, least);
      if (plain > 0)
        for (const Entry& entry : frame->entries) advance(entry.node, entry.context, plain * entry.weight);
    }
    finished_.clear();
  }

  // Goes up from the symbols in `inner_`, round a looping frame and out through its entries.
  void ascend(const Frame* frame, double least) {
    const Ascent& ascent = frame->anywhere ? grammar_.anywhere().ascent : grammar_.in_loop;
    ascent.finishing.spread(inner_, agenda_);
    for (int32_t symbol : inner_.touched)
      for (const Use& use : ascent.continuing[symbol]) {
        double mass = forward_in(frame, use.parent) * use.weight * inner_[symbol];
        if (mass >= least) items_.add(use.node, {frame, use.parent}, mass);
      }
    for (const Entry& entry : frame->entries)
      if (inner_[entry.awaited] > 0) advance(entry.node, entry.context, entry.weight * inner_[entry.awaited]);
  }

  double forward_in(const Frame* frame, int32_t phrase) const {
    return frame->forward[frame->anywhere ? phrase : grammar_.left_corners.rank(phrase)];
  }

  // The chance of ending comes only through completions, so they are pruned later than items are.
  static constexpr double COMPLETION_BEAM = 0.1;

  const Grammar& grammar_;
  double beam_;
  FrameRef predicted_;
  Masses forward_, inner_;
  Agenda agenda_;
  std::vector<int32_t> first_waiting_;
  std::vector<Waiting> waiting_;
  std::vector<Use> begun_;
  Uses ways_in_;
  std::vector<std::tuple<int32_t, size_t, size_t>> plans_;  // a component, and where its ways in stand
  std::vector<FrameRef> contexts_;                          // by component of left corners
  Masses wanted_;                                           // the components that have one
  Bag items_, context_, finished_;
  std::priority_queue<std::tuple<int64_t, uint64_t, int32_t>> deepest_;
};

}  // namespace pearl::prefix
