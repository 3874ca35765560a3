// Matrix products and squashing functions that round alike on every processor, which no BLAS or libm promises.
#pragma once

#include <algorithm>
#include <cstring>

#include "kernel/lanes.h"

namespace pearl::network {

constexpr int COLUMN_MULTIPLE = 32;

// Rows that lie `stride` apart. A transposed view swaps its two strides.
struct View {
  float* data;
  size_t stride, column_stride = 1;

  float* operator[](size_t row) const { return data + row * stride; }
  View from(size_t row, size_t column = 0) const {
    return {data + row * stride + column * column_stride, stride, column_stride};
  }
  View transposed() const { return {data, column_stride, stride}; }
};

struct Matrix {
  Floats values;
  size_t columns = 0;

  void zero(size_t rows, size_t width) { values.assign(rows * (columns = width), 0); }
  float* operator[](size_t row) { return values.data() + row * columns; }
  View view() { return {values.data(), columns}; }
};

// Each cell of the product is summed in order of k, whatever the width of the vectors.
template <int Width, int Rows>
void multiply_rows(View sum, View a, View b, int depth) {
  typedef float Vector __attribute__((vector_size(4 * Width), aligned(4), may_alias));
  Vector low[Rows], high[Rows];
  for (int r = 0; r < Rows; ++r) low[r] = *(Vector*)sum[r], high[r] = *(Vector*)(sum[r] + Width);
  for (int k = 0; k < depth; ++k) {
    Vector first = *(Vector*)b[k], second = *(Vector*)(b[k] + Width);
    for (int r = 0; r < Rows; ++r) {
      float factor = a[r][k * a.column_stride];
      low[r] += factor * first, high[r] += factor * second;
    }
  }
  for (int r = 0; r < Rows; ++r) *(Vector*)sum[r] = low[r], *(Vector*)(sum[r] + Width) = high[r];
}

template <int Width, int Rows>
void multiply_blocks(View sum, View a, View b, int rows, int depth, int columns) {
  constexpr int DEPTH_BLOCK = 128;  // keeps a panel of b in the nearest cache
  alignas(64) float panel[DEPTH_BLOCK * 2 * Width];
  for (int k = 0; k < depth; k += DEPTH_BLOCK)
    for (int column = 0; column < columns; column += 2 * Width) {
      int part = std::min(DEPTH_BLOCK, depth - k), row = 0;
      View block = b.from(k, column);
      if (rows > 2 * Rows) {
        for (int i = 0; i < part; ++i) std::memcpy(panel + i * 2 * Width, block[i], 2 * Width * sizeof(float));
        block = {panel, 2 * Width};
      }
      for (; row + Rows <= rows; row += Rows)
        multiply_rows<Width, Rows>(sum.from(row, column), a.from(row, k), block, part);
      for (; row + 3 <= rows; row += 3) multiply_rows<Width, 3>(sum.from(row, column), a.from(row, k), block, part);
      for (; row < rows; ++row) multiply_rows<Width, 1>(sum.from(row, column), a.from(row, k), block, part);
    }
}

#if defined(__x86_64__)
__attribute__((target("avx512f"), flatten, noinline)) inline void multiply_avx512(View sum, View a, View b, int rows,
                                                                                  int depth, int columns) {
  multiply_blocks<16, 8>(sum, a, b, rows, depth, columns);
}
__attribute__((target("avx2"), flatten, noinline)) inline void multiply_avx2(View sum, View a, View b, int rows,
                                                                             int depth, int columns) {
  multiply_blocks<8, 6>(sum, a, b, rows, depth, columns);
}
#endif

// sum += a b. Only `a` may be a transposed view, and `columns` is a multiple of COLUMN_MULTIPLE.
__attribute__((noinline)) inline void multiply_add(View sum, View a, View b, int rows, int depth, int columns) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) return multiply_avx512(sum, a, b, rows, depth, columns);
  if (__builtin_cpu_supports("avx2")) return multiply_avx2(sum, a, b, rows, depth, columns);
#endif
  multiply_blocks<4, 4>(sum, a, b, rows, depth, columns);
}

inline void transpose(View target, View source, int rows, int columns) {
  constexpr int TILE = 8;
  for (int column = 0; column < columns; column += TILE)
    for (int row = 0; row < rows; ++row)
      for (int c = column; c < column + TILE; ++c) target[c][row] = source[row][c];
}

typedef int32_t LaneInts __attribute__((vector_size(4 * LANES)));

// Good to five digits, and saturating at 30 nats either way.
__attribute__((always_inline)) inline Lanes exponential(const Lanes& nats) {
  const Lanes limit = Lanes{} + 30.0f;
  Lanes bits = (nats > limit ? limit : nats > -limit ? nats : -limit) * 1.44269504f;
  LaneInts whole = __builtin_convertvector(bits + 127.5f, LaneInts);
  Lanes x = (bits - __builtin_convertvector(whole - 127, Lanes)) * 0.69314718f;
  return (1.0f + x * (1.0f + x * (0.5f + x * (0.16666667f + x * (0.04166667f + x * 0.00833333f))))) *
         (Lanes)(whole << 23);
}
__attribute__((always_inline)) inline Lanes sigmoid(const Lanes& x) { return 1.0f / (1.0f + exponential(-x)); }
__attribute__((always_inline)) inline Lanes hyperbolic_tangent(const Lanes& x) {
  return 2.0f * sigmoid(2.0f * x) - 1.0f;
}

}  // namespace pearl::network
