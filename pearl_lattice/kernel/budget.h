// What the work in hand may still take. stopping.py sets it, and the loops of the kernels look at it.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <stdexcept>

namespace pearl {

// Reaches Python as `stopping.Stopped`. It says the name of a stop reason.
struct Stopped : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The cells of stopping.py, whose moments are on Python's clock.
struct Budget {
  std::atomic<double> caller_moment;  // another thread brings it forward when the caller has gone
  double own_moment, bytes;
};

inline thread_local Budget* budget = nullptr;  // none: the work runs to its end
inline double python_clock_lead = 0;

inline double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Throws once the time is up, or if a stage that now needs `bytes` has no room.
inline void checkpoint(size_t bytes = 0) {
  Budget* own = budget;
  if (!own) return;
  if (steady_seconds() + python_clock_lead >= std::min(own->caller_moment.load(), own->own_moment))
    throw Stopped("deadline");
  if (double(bytes) > own->bytes) throw Stopped("max_theories");
}

// The same, for memory that outlives the stage.
inline void retain(size_t bytes) {
  checkpoint(bytes);
  if (budget) budget->bytes -= double(bytes);
}

template <class... Vectors>
size_t bytes_of(const Vectors&... vectors) {
  return (... + (vectors.size() * sizeof(typename Vectors::value_type)));
}

}  // namespace pearl
