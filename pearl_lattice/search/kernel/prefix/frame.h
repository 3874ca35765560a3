// The shared, immutable stacks that states are made of.
#pragma once

#include <atomic>
#include <bit>
#include <utility>

#include "closure.h"
#include "kernel/flat_map.h"

namespace pearl::prefix {

constexpr int32_t DONE = 0;  // the node at which a rule has nothing left
constexpr int32_t NONE = -1;

// Thirty bits of mantissa, so that one weight reached by two routes has one key.
inline uint64_t weight_key(double weight) { return (std::bit_cast<uint64_t>(weight) + (1 << 21)) >> 22; }

struct Frame;

// What follows a rule. No frame means the end of the sentence. Only a looping frame needs to know which phrase ended.
struct Context {
  const Frame* frame = nullptr;
  int32_t phrase = NONE;
};

// One way to go on: the rest of a rule, and then its context.
struct Entry {
  int32_t node;
  int32_t awaited;  // in a looping frame, the phrase that must end first
  Context context;
  double weight;
  uint64_t key;
};

// A probability distribution over ways to go on. It holds no positions and no words, so only the future shapes it.
// A looping frame stands for all the stacks that a set of left-recursive symbols can build on its entries.
struct Frame {
  std::vector<Entry> entries;   // by key
  std::vector<double> forward;  // looping frames only: how often each member is predicted
  uint64_t digest = 0;
  int64_t depth = 1;      // above every frame that it refers to
  bool anywhere = false;  // loops over every symbol: the unknown left context of a fragment
  mutable std::atomic<int64_t> references = 0;
};

inline uint64_t digest_of(const Frame* frame) { return frame ? frame->digest : 0; }

class FrameRef {
 public:
  explicit FrameRef(const Frame* frame = nullptr) : frame_(frame) { retain(frame); }
  FrameRef(const FrameRef& other) : FrameRef(other.frame_) {}
  FrameRef(FrameRef&& other) noexcept : frame_(std::exchange(other.frame_, nullptr)) {}
  FrameRef& operator=(FrameRef other) noexcept { return std::swap(frame_, other.frame_), *this; }

  // A stack can be as deep as the input is long, so this must not recurse.
  ~FrameRef() {
    if (!was_last(frame_)) return;
    std::vector<const Frame*> doomed;
    for (const Frame* frame = frame_;; frame = doomed.back(), doomed.pop_back()) {
      for (const Entry& entry : frame->entries)
        if (was_last(entry.context.frame)) doomed.push_back(entry.context.frame);
      delete frame;
      if (doomed.empty()) return;
    }
  }

  const Frame* get() const { return frame_; }
  const Frame* operator->() const { return frame_; }
  explicit operator bool() const { return frame_; }
  static void retain(const Frame* frame) {
    if (frame) frame->references.fetch_add(1, std::memory_order_relaxed);
  }

 private:
  static bool was_last(const Frame* frame) {
    return frame && frame->references.fetch_sub(1, std::memory_order_acq_rel) == 1;
  }

  const Frame* frame_;
};

// Gathers entries, summing those with one future.
class Bag {
 public:
  std::vector<Entry> entries;

  bool add(int32_t node, Context context, double weight, int32_t awaited = NONE) {
    uint64_t key = mix(mix(digest_of(context.frame), pair_key(node, context.phrase)), uint32_t(awaited));
    auto [index, fresh] = index_.insert(key, int32_t(entries.size()));
    if (fresh) entries.push_back({node, awaited, context, weight, key});
    else entries[*index].weight += weight;
    return fresh;
  }

  void clear() { entries.clear(), index_.clear(); }

  // The entries in canonical form, less those under `beam` of the total. Empties the bag.
  FrameRef seal(double beam = 0, std::vector<double> forward = {}, bool anywhere = false) {
    double least = beam * total();
    std::erase_if(entries, [&](const Entry& entry) { return entry.context.frame && entry.weight < least; });
    if (entries.empty()) return clear(), FrameRef();
    std::ranges::sort(entries, {}, &Entry::key);
    double scale = 1 / floored(total());
    auto* frame = new Frame{entries, std::move(forward), anywhere + 1u, 1, anywhere};
    for (double& mass : frame->forward)
      if (mass > 0) mass = floored(mass * scale);
    for (Entry& entry : frame->entries) {
      entry.weight = floored(entry.weight * scale);
      frame->digest = mix(mix(frame->digest, entry.key), weight_key(entry.weight));
      FrameRef::retain(entry.context.frame);
      if (entry.context.frame) frame->depth = std::max(frame->depth, entry.context.frame->depth + 1);
    }
    return clear(), FrameRef(frame);
  }

 private:
  double total() const {
    double sum = 0;
    for (const Entry& entry : entries) sum += entry.weight;
    return sum;
  }

  FlatMap<int32_t> index_;
};

}  // namespace pearl::prefix
