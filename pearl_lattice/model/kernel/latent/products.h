// One rule applied to vectors over states: upwards for inside scores, downwards for outside scores and counts.
#pragma once

#include <type_traits>

#include "counts.h"

namespace pearl::latent {

// What a unary rule has for a right child.
alignas(32) inline constexpr float NO_CHILD[LANES] = {1};

// Calls `work` with the number of vectors in a row as a constant, so that a row stays in registers.
template <class Work>
void with_row_vectors(int width, Work work) {
  switch (width / LANES) {
    case 1: return work(std::integral_constant<int, 1>());
    case 2: return work(std::integral_constant<int, 2>());
    case 3: return work(std::integral_constant<int, 3>());
    case 4: return work(std::integral_constant<int, 4>());
    default: return work(width / LANES);
  }
}

// Sets `parent` to the inside scores that the rule gives it.
inline void rule_inside(const Block& block, const float* weights, const float* left, const float* right,
                        float* parent) {
  weights += block.offset;
  if (!block.joint) {
    float children = dot(weights + block.left_row(), left, padded(block.left_states)) *
                     dot(weights + block.right_row(), right, padded(block.right_states));
    for (int a = 0; a < block.width(); a += LANES) lanes(parent + a) = children * lanes(weights + a);
    return;
  }
  with_row_vectors(block.width(), [&](auto vectors) {
    Lanes sum[MAX_STATES / LANES], row[MAX_STATES / LANES];
    for (int v = 0; v < vectors; ++v) sum[v] = Lanes{};
    for (int b = 0; b < block.left_states; ++b) {
      for (int v = 0; v < vectors; ++v) row[v] = Lanes{};
      for (int c = 0; c < block.right_states; ++c)
        for (int v = 0; v < vectors; ++v, weights += LANES) row[v] += right[c] * lanes(weights);
      for (int v = 0; v < vectors; ++v) sum[v] += left[b] * row[v];
    }
    for (int v = 0; v < vectors; ++v) lanes(parent + v * LANES) = sum[v];
  });
}

// Adds to the children's outside scores and, when `Counting`, to the rule's counts.
template <bool Counting>
void rule_outside(const Block& block, const float* weights, const float* left, const float* right, const float* outside,
                  float* left_outside, float* right_outside, float* counts = nullptr) {
  weights += block.offset;
  if constexpr (Counting) counts += block.offset;
  if (!block.joint) {
    int left_width = padded(block.left_states), right_width = padded(block.right_states);
    const float *left_row = weights + block.left_row(), *right_row = weights + block.right_row();
    float above = dot(weights, outside, block.width());
    float first = dot(left_row, left, left_width), second = dot(right_row, right, right_width);
    add_scaled(left_outside, left_row, above * second, left_width);
    add_scaled(right_outside, right_row, above * first, right_width);
    if constexpr (Counting) {
      for (int a = 0; a < block.width(); ++a) counts[a] += first * second * weights[a] * outside[a];
      for (int b = 0; b < left_width; ++b) counts[block.left_row() + b] += above * second * left_row[b] * left[b];
      for (int c = 0; c < right_width; ++c) counts[block.right_row() + c] += above * first * right_row[c] * right[c];
    }
    return;
  }
  with_row_vectors(block.width(), [&](auto vectors) {
    const int left_states = block.left_states, right_states = block.right_states;
    Lanes above[MAX_STATES / LANES], by_right[MAX_STATES];
    for (int v = 0; v < vectors; ++v) above[v] = lanes(outside + v * LANES);
    for (int c = 0; c < right_states; ++c) by_right[c] = Lanes{};
    for (int b = 0; b < left_states; ++b) {
      const float first = left[b];
      Lanes by_left{};
      for (int c = 0; c < right_states; ++c) {
        const float second = right[c];
        Lanes sum{};
        for (int v = 0; v < vectors; ++v, weights += LANES) {
          Lanes product = lanes(weights) * above[v];
          sum = v ? sum + product : product;
          if constexpr (Counting) lanes(counts) += (first * second) * product, counts += LANES;
        }
        by_left += second * sum;
        by_right[c] += first * sum;
      }
      left_outside[b] += total(by_left);
    }
    for (int c = 0; c < right_states; ++c) right_outside[c] += total(by_right[c]);
  });
}

// Scales a row to a sum of 1, unless it is all zeros, and returns the sum that it had.
inline float rescale(float* row, int width) {
  Lanes sums{};
  for (int i = 0; i < width; i += LANES) sums += lanes(row + i);
  float sum = total(sums);
  if (!(sum > 1e-36f)) return 0;
  for (int i = 0; i < width; i += LANES) lanes(row + i) *= 1 / sum;
  return sum;
}

}  // namespace pearl::latent
