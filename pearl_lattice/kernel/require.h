// Checks on data that reaches a kernel from a file or the wire. A failure is a ValueError in Python.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace pearl {

inline void require(bool holds, const char* fault) {
  if (!holds) throw std::invalid_argument(fault);
}

// Every value lies in [low, high).
inline void require_range(std::span<const int32_t> values, int64_t low, int64_t high, const char* name) {
  int32_t least = INT32_MAX, most = INT32_MIN;
  for (int32_t value : values) least = std::min(least, value), most = std::max(most, value);
  if (!values.empty() && (least < low || most >= high))
    throw std::invalid_argument(std::string(name) + " is out of range");
}

// `offsets` cuts `size` entries into `rows` consecutive rows.
inline void require_offsets(const std::vector<int32_t>& offsets, size_t rows, size_t size, const char* name) {
  if (offsets.size() != rows + 1 || offsets.front() != 0 || size_t(offsets.back()) != size ||
      !std::is_sorted(offsets.begin(), offsets.end()))
    throw std::invalid_argument(std::string(name) + " has bad offsets");
}

// The columns of model/cfg.py. No rule is empty.
inline void require_rules(int32_t symbol_count, int32_t terminal_count, const std::vector<int32_t>& lhs,
                          const std::vector<int32_t>& rhs_offsets, const std::vector<int32_t>& rhs) {
  require(0 <= terminal_count && terminal_count < symbol_count, "a grammar has no phrases");
  require_offsets(rhs_offsets, lhs.size(), rhs.size(), "the grammar");
  require_range(lhs, terminal_count, symbol_count, "a left-hand side");
  require_range(rhs, 0, symbol_count, "a symbol");
  require(std::ranges::adjacent_find(rhs_offsets) == rhs_offsets.end(), "a rule is empty");
}

template <class Values>
void require_finite(const Values& values, const char* name) {
  int faults = 0;
  for (auto value : values) faults |= !std::isfinite(value);
  if (faults) throw std::invalid_argument(std::string(name) + " is not finite");
}

}  // namespace pearl
