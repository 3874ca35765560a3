// The layers of the context network, forwards and backwards.
#pragma once

#include <span>

#include "matrix.h"

namespace pearl::network {

// All the weights in one array, and during training their gradients in another.
struct Parameters {
  float* weights = nullptr;
  float* gradients = nullptr;
};

// outputs = inputs weights + bias. The bias is the last row of the weights.
struct Linear {
  size_t offset = 0;
  int inputs = 0, outputs = 0;

  size_t size() const { return size_t(inputs + 1) * outputs; }
  View in(float* all) const { return {all + offset, size_t(outputs)}; }

  void forward(Parameters p, View input, int rows, Matrix& output) const {
    output.zero(rows, outputs);
    for (int row = 0; row < rows; ++row) std::copy_n(in(p.weights)[inputs], outputs, output[row]);
    multiply_add(output.view(), input, in(p.weights), rows, inputs, outputs);
  }

  void learn(Parameters p, View input, View output_gradient, int rows) const {
    multiply_add(in(p.gradients), input.transposed(), output_gradient, inputs, rows, outputs);
    for (int row = 0; row < rows; ++row) add_scaled(in(p.gradients)[inputs], output_gradient[row], 1, outputs);
  }

  View transposed(Parameters p, Matrix& scratch) const {
    scratch.values.resize(size_t(outputs) * (scratch.columns = inputs));
    transpose(scratch.view(), in(p.weights), inputs, outputs);
    return scratch.view();
  }

  // Adds to the gradients of the weights and of the input.
  void backward(Parameters p, View input, View output_gradient, int rows, View input_gradient, Matrix& scratch) const {
    learn(p, input, output_gradient, rows);
    multiply_add(input_gradient, output_gradient, transposed(p, scratch), rows, outputs, inputs);
  }
};

// Sentences side by side, longest first, with a row for each word: all first words, then all second words, and so on.
struct Batch {
  std::vector<int> lengths, first_row{0};

  explicit Batch(std::vector<int> sorted_lengths) : lengths(std::move(sorted_lengths)) {
    for (int step = 0; step < lengths.front(); ++step)
      first_row.push_back(first_row.back() +
                          int(std::count_if(lengths.begin(), lengths.end(), [&](int n) { return n > step; })));
  }

  int steps() const { return lengths.front(); }
  int rows() const { return first_row.back(); }
  int rows_at(int step) const { return step < 0 || step >= steps() ? 0 : first_row[step + 1] - first_row[step]; }
  int row(int sentence, int step) const { return first_row[step] + sentence; }
};

// A long short-term memory that reads in one direction.
struct Lstm {
  Linear from_input, from_state;  // only the first has its bias applied
  int direction;                  // 1 or -1

  struct Trace {
    Matrix gates, cells, squashed, previous;
  };

  int units() const { return from_state.inputs; }

  void forward(Parameters p, const Batch& batch, View input, View output, Trace& trace) const {
    const int size = units();
    from_input.forward(p, input, batch.rows(), trace.gates);
    for (Matrix* matrix : {&trace.cells, &trace.squashed, &trace.previous}) matrix->zero(batch.rows(), size);
    for (int step = direction > 0 ? 0 : batch.steps() - 1; batch.rows_at(step); step += direction) {
      int continuing = std::min(batch.rows_at(step), batch.rows_at(step - direction)), first = batch.row(0, step);
      for (int s = 0; s < continuing; ++s)
        std::copy_n(output[batch.row(s, step - direction)], size, trace.previous[first + s]);
      multiply_add(trace.gates.view().from(first), trace.previous.view().from(first), from_state.in(p.weights),
                   continuing, size, 4 * size);
      for (int s = 0; s < batch.rows_at(step); ++s)
        for (int i = 0; i < size; i += LANES) {
          float* gates = trace.gates[first + s] + i;
          Lanes before = s < continuing ? lanes(trace.cells[batch.row(s, step - direction)] + i) : Lanes{};
          Lanes keep = lanes(gates) = sigmoid(lanes(gates) + 1.0f),
                write = lanes(gates + size) = sigmoid(lanes(gates + size));
          Lanes read = lanes(gates + 2 * size) = sigmoid(lanes(gates + 2 * size));
          Lanes value = lanes(gates + 3 * size) = hyperbolic_tangent(lanes(gates + 3 * size));
          Lanes cell = lanes(trace.cells[first + s] + i) = keep * before + write * value;
          lanes(output[first + s] + i) = read * (lanes(trace.squashed[first + s] + i) = hyperbolic_tangent(cell));
        }
    }
  }

  // Uses up `output_gradient` and the trace, whose gates become their own gradients.
  void backward(Parameters p, const Batch& batch, View input, View output_gradient, View input_gradient, Trace& trace,
                Matrix& scratch) const {
    const int size = units();
    Matrix carried;  // the gradient of each sentence's cell
    carried.zero(batch.lengths.size(), size);
    View to_state = from_state.transposed(p, scratch);
    for (int step = direction > 0 ? batch.steps() - 1 : 0; batch.rows_at(step); step -= direction) {
      int continuing = std::min(batch.rows_at(step), batch.rows_at(step - direction)), first = batch.row(0, step);
      for (int s = 0; s < batch.rows_at(step); ++s)
        for (int i = 0; i < size; i += LANES) {
          float* gates = trace.gates[first + s] + i;
          Lanes keep = lanes(gates), write = lanes(gates + size), read = lanes(gates + 2 * size),
                value = lanes(gates + 3 * size);
          Lanes before = s < continuing ? lanes(trace.cells[batch.row(s, step - direction)] + i) : Lanes{};
          Lanes squashed = lanes(trace.squashed[first + s] + i), above = lanes(output_gradient[first + s] + i);
          Lanes cell = lanes(carried[s] + i) + above * read * (1.0f - squashed * squashed);
          lanes(carried[s] + i) = cell * keep;
          lanes(gates) = cell * before * keep * (1.0f - keep);
          lanes(gates + size) = cell * value * write * (1.0f - write);
          lanes(gates + 2 * size) = above * squashed * read * (1.0f - read);
          lanes(gates + 3 * size) = cell * write * (1.0f - value * value);
        }
      if (continuing)
        multiply_add(output_gradient.from(batch.row(0, step - direction)), trace.gates.view().from(first), to_state,
                     continuing, 4 * size, size);
    }
    from_state.learn(p, trace.previous.view(), trace.gates.view(), batch.rows());
    from_input.backward(p, input, trace.gates.view(), batch.rows(), input_gradient, scratch);
  }
};

}  // namespace pearl::network
