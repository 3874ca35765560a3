// Prefix states over one grammar, for any number of threads.
#pragma once

#include <memory>

#include "stepper.h"

namespace pearl::prefix {

inline double end_probability(const FrameRef& frame) {
  if (frame && !frame->anywhere)
    for (const Entry& entry : frame->entries)
      if (entry.node == DONE) return entry.weight;
  return 0;
}

struct State {
  FrameRef frame;     // none once no sentence fits
  FrameRef sentence;  // the same words read from the start of a sentence
  uint64_t owner;
  bool fragment;

  bool complete() const { return end_probability(sentence) > 0; }
  uint64_t digest() const { return mix(mix(fragment, digest_of(frame.get())), digest_of(sentence.get())); }
  bool operator==(const State& other) const { return owner == other.owner && digest() == other.digest(); }
};

class Parser {
 public:
  // With a `beam` above 0, analyses under that share of a state's probability are dropped.
  Parser(Rules rules, double empty_probability, double beam) : grammar_(conditioned(std::move(rules))), beam_(beam) {
    require(0 <= empty_probability && empty_probability <= 1 + 1e-6, "the empty sentence has no probability");
    require(0 <= beam && beam < 1, "the beam is no share");
    Bag bag;
    if (empty_probability > 0) bag.add(DONE, {}, empty_probability);
    if (grammar_.start_node != DONE) bag.add(grammar_.start_node, {}, floored(1 - empty_probability));
    first_ = bag.seal();
  }

  int32_t terminal_count() const { return grammar_.terminal_count; }

  State start(bool fragment) const {
    bool has_words = grammar_.start_node != DONE;
    return {fragment && has_words ? grammar_.anywhere().frame : first_, exact() || !fragment ? first_ : FrameRef(), id_,
            fragment};
  }

  std::pair<State, double> extend(const State& state, std::span<const Link> terminals) const {
    return with_stepper(state, [&](Stepper& stepper) {
      auto [frame, probability] = stepper.extend(state.frame.get(), terminals);
      FrameRef sentence = state.fragment ? stepper.extend(state.sentence.get(), terminals).first : frame;
      return std::pair(State{frame, sentence, id_, state.fragment}, probability);
    });
  }

  std::vector<Link> next_terminals(const State& state) const {
    return with_stepper(state, [&](Stepper& stepper) {
      const Masses& masses = stepper.next_terminals(state.frame.get());
      std::vector<Link> terminals;
      terminals.reserve(masses.touched.size());
      for (int32_t terminal : masses.touched) terminals.push_back({terminal, masses[terminal]});
      return terminals;
    });
  }

 private:
  bool exact() const { return beam_ == 0; }

  // A stepper that throws is not put back.
  template <class Work>
  std::invoke_result_t<Work, Stepper&> with_stepper(const State& state, Work work) const {
    require(state.owner == id_, "the state comes from another grammar");
    std::unique_ptr<Stepper> stepper;
    if (std::lock_guard lock(mutex_); !idle_.empty()) stepper = std::move(idle_.back()), idle_.pop_back();
    if (!stepper) stepper = std::make_unique<Stepper>(grammar_, beam_);
    auto answer = work(*stepper);
    std::lock_guard lock(mutex_);
    idle_.push_back(std::move(stepper));
    return answer;
  }

  static inline std::atomic<uint64_t> made_ = 0;
  uint64_t id_ = made_++;
  Grammar grammar_;
  double beam_;
  FrameRef first_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Stepper>> idle_;
};

}  // namespace pearl::prefix
