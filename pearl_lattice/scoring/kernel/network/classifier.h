// Applies a fitted classifier: one layer of rectified units, beside a linear part. scoring/classifier.py has its form.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "kernel/require.h"

namespace pearl::network {

class Classifier {
 public:
  Classifier(std::vector<double> means, std::vector<double> spreads, std::vector<double> first,
             std::vector<double> second, size_t outputs, double most_spreads)
      : means_(std::move(means)),
        spreads_(std::move(spreads)),
        first_(std::move(first)),
        second_(std::move(second)),
        outputs_(outputs),
        units_(second_.size() / std::max<size_t>(outputs, 1)),
        most_spreads_(most_spreads) {
    require(outputs > 0 && second_.size() == units_ * outputs && spreads_.size() == means_.size() &&
                first_.size() == (means_.size() + 1) * width(),
            "the classifier's tables do not fit each other");
  }

  size_t features() const { return means_.size(); }

  double scaled(size_t feature, double value) const {
    return std::clamp((value - means_[feature]) / spreads_[feature], -most_spreads_, most_spreads_);
  }

  // Of each class, the first included. Rounded, so that the last bits of a sum never decide.
  std::vector<double> chances(std::span<const double> inputs) const {
    std::vector<double> sums = first_layer(inputs), masses{0};
    masses.insert(masses.end(), sums.begin() + units_, sums.end());
    for (size_t unit = 0; unit < units_; ++unit)
      for (size_t output = 0; output < outputs_; ++output)
        masses[output + 1] += std::max(sums[unit], 0.0) * second_[unit * outputs_ + output];
    double most = std::ranges::max(masses), total = 0;
    for (double& mass : masses) total += mass = std::exp(mass - most);
    for (double& mass : masses) mass = std::nearbyint(mass / total * 1e9) / 1e9;
    return masses;
  }

  // What each feature adds to one output, less what it adds to another.
  std::vector<double> parts(std::span<const double> inputs, size_t one, size_t other) const {
    require(one < outputs_ && other < outputs_, "no such output");
    std::vector<double> slopes = first_layer(inputs), found(features(), 0);
    for (size_t unit = 0; unit < units_; ++unit)
      slopes[unit] = slopes[unit] > 0 ? second_[unit * outputs_ + one] - second_[unit * outputs_ + other] : 0;
    for (size_t output = 0; output < outputs_; ++output) slopes[units_ + output] = (output == one) - (output == other);
    for (size_t feature = 0; feature < features(); ++feature)
      for (size_t column = 0; column < width(); ++column)
        found[feature] += inputs[feature] * first_[feature * width() + column] * slopes[column];
    return found;
  }

 private:
  size_t width() const { return units_ + outputs_; }

  std::vector<double> first_layer(std::span<const double> inputs) const {
    std::vector<double> sums(first_.end() - width(), first_.end());
    for (size_t feature = 0; feature < features(); ++feature)
      for (size_t column = 0; column < width(); ++column)
        sums[column] += inputs[feature] * first_[feature * width() + column];
    return sums;
  }

  std::vector<double> means_, spreads_, first_, second_;
  size_t outputs_, units_;
  double most_spreads_;
};

}  // namespace pearl::network
