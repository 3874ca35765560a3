// A small recurrent network that reads a sentence both ways and scores each word's tags and each span's labels
// (after Stern, Andreas and Klein 2017).
#pragma once

#include "heads.h"
#include "kernel/require.h"

namespace pearl::network {

constexpr int LAYERS = 2;
constexpr int HEAD_UNITS = 64;
constexpr int FEATURES = 8;  // a word is the sum of this many rows of the embeddings; -1 stands for none
constexpr int32_t UNKNOWN_ROW = 0, START_ROW = 1, END_ROW = 2;

struct Shape {
  int embeddings, units, tags, labels;
  Lstm lstms[LAYERS][2];
  Linear to_tags, to_ends, to_labels;
  HeadScorer heads;  // may have no units. Its weights come first, so that the rest make a network without it
  size_t size = 0;   // the embeddings come last, from `embedding_offset`
  size_t embedding_offset;

  Shape(int embedding_rows, int unit_count, int tag_count, int label_count, bool has_heads)
      : embeddings(embedding_rows), units(unit_count), tags(tag_count), labels(label_count) {
    require(embeddings > END_ROW && units > 0 && units <= 1024 && units % COLUMN_MULTIPLE == 0 && tags > 0 &&
                tags <= 4096 && labels >= 0 && labels <= 4096,
            "the context network has a bad shape");
    auto linear = [&](int inputs, int outputs) {
      Linear layer{size, inputs, padded(std::max(outputs, 1), COLUMN_MULTIPLE)};
      size += layer.size();
      return layer;
    };
    if (has_heads) heads = {linear(2 * units, 4 * HEAD_UNITS), linear(2 * HeadScorer::REACH + 1, HEAD_UNITS)};
    for (int layer = 0; layer < LAYERS; ++layer)
      for (int side = 0; side < 2; ++side)
        lstms[layer][side] = {linear(layer ? 2 * units : units, 4 * units), linear(units, 4 * units), side ? -1 : 1};
    to_tags = linear(2 * units, tags);
    to_ends = linear(2 * units, 2 * span_units());
    to_labels = linear(span_units(), labels);
    embedding_offset = size;
    size += size_t(embeddings) * units;
  }

  int span_units() const { return units + COLUMN_MULTIPLE; }
  float* embedding(float* all, int32_t row) const { return all + embedding_offset + size_t(row) * units; }
};

// One batch's way through the network. Each sentence has a mark before and after its words.
struct Pass {
  Matrix states[LAYERS + 1];  // the embedded words, then each layer's output
  Lstm::Trace traces[LAYERS][2];
  Matrix tag_scores;
  Matrix gaps, ends;  // by the row of the word before the gap: what a span that starts there adds, then one that ends
  Matrix hidden, label_scores;
  Matrix roles;  // what the head scorer reads of each word

  // `features` holds FEATURES for each row. `drop` may thin out each layer of states.
  template <class Drop>
  void read(const Shape& shape, Parameters p, const Batch& batch, const std::vector<int32_t>& features, Drop drop) {
    const int units = shape.units;
    states[0].zero(batch.rows(), units);
    for (size_t i = 0; i < features.size(); ++i)
      if (features[i] >= 0) add_scaled(states[0][i / FEATURES], shape.embedding(p.weights, features[i]), 1, units);
    drop(0);
    for (int layer = 0; layer < LAYERS; ++layer) {
      states[layer + 1].zero(batch.rows(), 2 * units);
      for (int side = 0; side < 2; ++side)
        shape.lstms[layer][side].forward(p, batch, states[layer].view(), states[layer + 1].view().from(0, side * units),
                                         traces[layer][side]);
      drop(layer + 1);
    }
    shape.to_tags.forward(p, states[LAYERS].view(), batch.rows(), tag_scores);
    gaps.zero(batch.rows(), 2 * units);
    for_each_gap(batch, [&](int before, int after) {
      std::copy_n(states[LAYERS][before], units, gaps[before]);
      std::copy_n(states[LAYERS][after] + units, units, gaps[before] + units);
    });
    shape.to_ends.forward(p, gaps.view(), batch.rows(), ends);
    if (shape.heads.units()) shape.heads.to_roles.forward(p, states[LAYERS].view(), batch.rows(), roles);
  }

  // Scores one sentence's spans, in order of start and then of end. Returns how many there are.
  int score_spans(const Shape& shape, Parameters p, const Batch& batch, int sentence) {
    const int words = batch.lengths[sentence] - 2, width = shape.span_units();
    hidden.values.resize(size_t(words) * (words + 1) / 2 * (hidden.columns = width));
    int spans = 0;
    for (int start = 0; start < words; ++start)
      for (int end = start + 1; end <= words; ++end, ++spans)
        for (int i = 0; i < width; i += LANES) {
          Lanes sum = lanes(ends[batch.row(sentence, start)] + i) + lanes(ends[batch.row(sentence, end)] + width + i);
          lanes(hidden[spans] + i) = sum > Lanes{} ? sum : Lanes{};
        }
    shape.to_labels.forward(p, hidden.view(), spans, label_scores);
    return spans;
  }

  template <class Visit>
  static void for_each_gap(const Batch& batch, Visit visit) {
    for (int step = 1; step < batch.steps(); ++step)
      for (int sentence = 0; sentence < batch.rows_at(step); ++sentence)
        visit(batch.row(sentence, step - 1), batch.row(sentence, step));
  }
};

}  // namespace pearl::network
