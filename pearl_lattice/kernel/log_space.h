// Probabilities as natural logs.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace pearl {

constexpr double kImpossible = -std::numeric_limits<double>::infinity();

// The smaller term is worked out as a `Real`, and left out unless it is within `nats` of the larger.
template <class Real = double>
double log_add(double a, double b, double nats = INFINITY) {
  double larger = std::max(a, b), gap = std::min(a, b) - larger;
  return gap > -nats ? larger + std::log1p(std::exp(Real(gap))) : larger;
}

}  // namespace pearl
