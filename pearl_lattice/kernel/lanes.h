// Short vectors whose arithmetic gives the same bits on every processor: wider registers only do it sooner.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wpsabi"  // these vectors never cross a library's boundary
#endif

namespace pearl {

constexpr int LANES = 8;
typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

inline Lanes& lanes(float* values) { return *reinterpret_cast<Lanes*>(values); }
inline const Lanes& lanes(const float* values) { return *reinterpret_cast<const Lanes*>(values); }
inline int padded(int size, int multiple = LANES) { return (size + multiple - 1) / multiple * multiple; }
inline float total(const Lanes& v) { return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])); }

// `size` is a multiple of LANES.
inline float dot(const float* a, const float* b, int size) {
  Lanes sum{};
  for (int i = 0; i < size; i += LANES) sum += lanes(a + i) * lanes(b + i);
  return total(sum);
}

inline void add_scaled(float* target, const float* source, float factor, int size) {
  for (int i = 0; i < size; i += LANES) lanes(target + i) += factor * lanes(source + i);
}

template <class T>
struct CacheAligned {
  using value_type = T;
  CacheAligned() = default;
  template <class U>
  CacheAligned(const CacheAligned<U>&) {}
  T* allocate(size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t(64))); }
  void deallocate(T* values, size_t) { ::operator delete(values, std::align_val_t(64)); }
  bool operator==(const CacheAligned&) const = default;
};
using Floats = std::vector<float, CacheAligned<float>>;

#if defined(__x86_64__)
template <class Work>
__attribute__((target("avx2"), flatten)) void run_with_avx2(Work& work) {
  work();
}
#endif

// Runs `work`, compiled for wide registers where the processor has them.
template <class Work>
void vectorized(Work work) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) return run_with_avx2(work);
#endif
  work();
}

// SplitMix64. The standard library's distributions differ from one implementation to the next.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t bits = state_ += 0x9E3779B97F4A7C15ULL;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ULL;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBULL;
    return bits ^ bits >> 31;
  }
  float uniform() { return float(next() >> 40) / float(1 << 24); }
  float signed_uniform() { return 2 * uniform() - 1; }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[next() % i]);
  }

 private:
  uint64_t state_;
};

}  // namespace pearl
