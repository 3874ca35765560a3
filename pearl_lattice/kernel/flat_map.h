// An open-addressing map from 64-bit keys, several times faster than std::unordered_map in the hot loops.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace pearl {

inline uint64_t pair_key(int32_t high, int32_t low) { return uint64_t(uint32_t(high)) << 32 | uint32_t(low); }

// Folds `value` into a running hash. Small seeds do not keep kinds of key apart: mix(1, x) is mix(0, x ^ 1).
inline uint64_t mix(uint64_t hash, uint64_t value) {
  hash = (hash ^ value) * 0x9E3779B97F4A7C15ULL + 0x632BE59BD9B4E019ULL;
  hash ^= hash >> 32;
  hash *= 0xD6E8FEB86659FD93ULL;
  return hash ^ hash >> 29;
}

template <class Value>
class FlatMap {
 public:
  const Value* find(uint64_t key) const {
    const Slot& slot = slots_[locate(key)];
    return slot.era == era_ ? &slot.value : nullptr;
  }

  // The stored value, valid until the next insertion, and whether it is new.
  std::pair<Value*, bool> insert(uint64_t key, const Value& value) {
    if (2 * size_ >= slots_.size()) grow();
    Slot& slot = slots_[locate(key)];
    if (slot.era == era_) return {&slot.value, false};
    slot = {key, era_, value};
    ++size_;
    return {&slot.value, true};
  }

  // Constant time: slots of an earlier era count as free.
  void clear() {
    size_ = 0;
    if (++era_ == 0) *this = FlatMap();
  }

  size_t size() const { return size_; }

 private:
  struct Slot {
    uint64_t key = 0;
    uint32_t era = 0;
    Value value{};
  };

  size_t locate(uint64_t key) const {
    size_t mask = slots_.size() - 1, index = ((key ^ key >> 29) * 0x9E3779B97F4A7C15ULL) >> 32 & mask;
    while (slots_[index].era == era_ && slots_[index].key != key) index = (index + 1) & mask;
    return index;
  }

  void grow() {
    std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(4 * slots_.size()));
    for (const Slot& slot : old)
      if (slot.era == era_) slots_[locate(slot.key)] = slot;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  size_t size_ = 0;
  uint32_t era_ = 1;
};

}  // namespace pearl
