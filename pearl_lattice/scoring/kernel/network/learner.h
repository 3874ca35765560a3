// Trains the context network by Adam, with dropout on its states and on whole words.
#pragma once

#include <numeric>

#include "network.h"

namespace pearl::network {

constexpr int BATCH_ROWS = 400;
constexpr float STATE_DROPOUT = 0.25f;
constexpr float DISGUISE_RATE = 0.04f;  // words shown with neither their identity nor their own spelling
constexpr float RARITY = 1;             // a word seen this often is shown as unknown half of the time
constexpr float DECAY = 0.02f;
constexpr float EMBEDDING_SPEED = 2;     // times that of the other weights, which every batch moves
constexpr float FIRST_EMBEDDING = 0.5f;  // any smaller, and the words are lost in two layers until late in training
constexpr float RARE_LABEL_BIAS = -6;

struct Corpus {
  std::vector<int32_t> features;                   // of each type of word; the first is its own row
  std::vector<int32_t> types, tags, word_offsets;  // of each word, and where each sentence's start
  std::vector<int32_t> spans, span_offsets;        // (start, end, label), and where each sentence's start
  std::vector<int32_t> heads;                      // if any, of each word: counted from 1 in its sentence, or 0

  int length(int32_t sentence) const { return word_offsets[sentence + 1] - word_offsets[sentence]; }
};

class Learner {
 public:
  Learner(Shape shape, Corpus corpus)
      : shape_(shape),
        corpus_(std::move(corpus)),
        weights_(shape.size),
        gradients_(shape.size),
        means_(shape.size),
        squares_(shape.size),
        frequency_(corpus_.features.size() / FEATURES) {
    for (int32_t type : corpus_.types) ++frequency_[type];
    for (size_t i = 0; i < shape.size; ++i)
      weights_[i] = random_.signed_uniform() *
                    (i < shape.embedding_offset ? 1.5f / std::sqrt(float(shape.units)) : FIRST_EMBEDDING);
    std::fill_n(shape.to_labels.in(weights_.data())[shape.to_labels.inputs], shape.to_labels.outputs, RARE_LABEL_BIAS);
  }

  // One pass over the corpus, during which the learning rate slides between two values.
  void learn(float first_rate, float last_rate) {
    std::vector<std::vector<int32_t>> all = batches();
    for (size_t index = 0; index < all.size(); ++index)
      vectorized([&] {
        find_gradients(all[index]);
        update(first_rate + (last_rate - first_rate) * float(index) / float(all.size()));
      });
  }

  const Shape& shape() const { return shape_; }
  const Floats& weights() const { return weights_; }

 private:
  Parameters parameters() { return {weights_.data(), gradients_.data()}; }

  // Sentences of about one length go together, so that few steps run half empty.
  std::vector<std::vector<int32_t>> batches() {
    constexpr size_t POOL = 256;
    std::vector<int32_t> order(corpus_.word_offsets.size() - 1);
    std::iota(order.begin(), order.end(), 0);
    random_.shuffle(order);
    std::vector<std::vector<int32_t>> found;
    auto longer = [&](int32_t a, int32_t b) { return corpus_.length(a) > corpus_.length(b); };
    for (size_t first = 0; first < order.size(); first += POOL)
      std::stable_sort(order.begin() + first, order.begin() + std::min(first + POOL, order.size()), longer);
    int rows = BATCH_ROWS;
    for (int32_t sentence : order) {
      if (rows >= BATCH_ROWS) found.emplace_back(), rows = 0;
      found.back().push_back(sentence);
      rows += corpus_.length(sentence) + 2;
    }
    for (auto& batch : found) std::stable_sort(batch.begin(), batch.end(), longer);
    random_.shuffle(found);
    return found;
  }

  void choose_features(const Batch& batch, const std::vector<int32_t>& sentences) {
    features_.assign(size_t(batch.rows()) * FEATURES, -1);
    for (int s = 0; s < int(sentences.size()); ++s) {
      features_[batch.row(s, 0) * FEATURES] = START_ROW;
      features_[batch.row(s, batch.lengths[s] - 1) * FEATURES] = END_ROW;
      for (int word = 0; word < batch.lengths[s] - 2; ++word) {
        size_t type = corpus_.types[corpus_.word_offsets[sentences[s]] + word];
        bool disguised = random_.uniform() < DISGUISE_RATE,
             unknown = random_.uniform() * (RARITY + frequency_[type]) < RARITY;
        int32_t* row = &features_[batch.row(s, word + 1) * FEATURES];
        std::copy_n(&corpus_.features[(disguised ? random_.next() % frequency_.size() : type) * FEATURES], FEATURES,
                    row);
        if (disguised || unknown) row[0] = UNKNOWN_ROW;
        for (int i = 1; i < FEATURES && disguised; ++i)
          if (random_.next() % 2) row[i] = -1;
      }
    }
  }

  void drop(int layer) {
    Floats &states = pass_.states[layer].values, &mask = masks_[layer];
    mask.resize(states.size());
    for (size_t i = 0; i < mask.size(); i += LANES) {
      uint64_t bits = random_.next();
      LaneInts draws;
      for (int lane = 0; lane < LANES; ++lane) draws[lane] = bits >> 8 * lane & 255;
      lanes(&mask[i]) = draws < int(256 * STATE_DROPOUT) ? Lanes{} : Lanes{} + 1 / (1 - STATE_DROPOUT);
      lanes(&states[i]) *= lanes(&mask[i]);
    }
  }

  void find_gradients(const std::vector<int32_t>& sentences) {
    std::vector<int> lengths;
    for (int32_t sentence : sentences) lengths.push_back(corpus_.length(sentence) + 2);
    Batch batch(lengths);
    choose_features(batch, sentences);
    pass_.read(shape_, parameters(), batch, features_, [&](int layer) { drop(layer); });
    tag_gradient_.zero(batch.rows(), shape_.to_tags.outputs);
    end_gradient_.zero(batch.rows(), shape_.to_ends.outputs);
    role_gradient_.zero(batch.rows(), shape_.heads.to_roles.outputs);
    View to_hidden = shape_.to_labels.transposed(parameters(), scratch_);
    for (int s = 0; s < int(sentences.size()); ++s) {
      for (int word = 0; word < lengths[s] - 2; ++word)
        learn_choice(pass_.tag_scores[batch.row(s, word + 1)], shape_.tags,
                     corpus_.tags[corpus_.word_offsets[sentences[s]] + word], tag_gradient_[batch.row(s, word + 1)]);
      learn_spans(batch, s, sentences[s], to_hidden);
      if (shape_.heads.units()) learn_heads(batch, s, sentences[s]);
    }
    go_back(batch);
  }

  // The gradient of a softmax's loss. Uses up `scores`, which is padded to whole lanes.
  static void learn_choice(float* scores, int choices, int32_t right, float* gradient) {
    float best = *std::max_element(scores, scores + choices), sum = 0;
    for (int i = 0; i < choices; i += LANES) lanes(scores + i) = exponential(lanes(scores + i) - best);
    for (int i = 0; i < choices; ++i) sum += scores[i];
    for (int i = 0; i < choices; ++i) gradient[i] = scores[i] / sum - float(i == right);
  }

  void learn_heads(const Batch& batch, int s, int32_t sentence) {
    const int words = batch.lengths[s] - 2;
    Floats scores(padded(words + 1));
    for (int word = 1; word <= words; ++word) {
      shape_.heads.forward(parameters(), batch, s, word, pass_.roles.view(), scores.data());
      learn_choice(scores.data(), words + 1, corpus_.heads[corpus_.word_offsets[sentence] + word - 1], scores.data());
      shape_.heads.backward(parameters(), batch, s, word, pass_.roles.view(), scores.data(), role_gradient_.view());
    }
  }

  // Each label of each span is its own yes or no.
  void learn_spans(const Batch& batch, int s, int32_t sentence, View to_hidden) {
    const int spans = pass_.score_spans(shape_, parameters(), batch, s), words = batch.lengths[s] - 2,
              width = shape_.span_units();
    Matrix& gradient = pass_.label_scores;
    for (size_t i = 0; i < gradient.values.size(); i += LANES)
      lanes(&gradient.values[i]) = sigmoid(lanes(&gradient.values[i]));
    for (int32_t at = corpus_.span_offsets[sentence]; at < corpus_.span_offsets[sentence + 1]; ++at) {
      int start = corpus_.spans[3 * at], end = corpus_.spans[3 * at + 1];
      gradient[start * words - start * (start - 1) / 2 + end - start - 1][corpus_.spans[3 * at + 2]] -= 1;
    }
    shape_.to_labels.learn(parameters(), pass_.hidden.view(), gradient.view(), spans);
    hidden_gradient_.zero(spans, width);
    multiply_add(hidden_gradient_.view(), gradient.view(), to_hidden, spans, shape_.labels, width);
    for (int start = 0, span = 0; start < words; ++start)
      for (int end = start + 1; end <= words; ++end, ++span)
        for (int i = 0; i < width; i += LANES) {
          Lanes passed = lanes(pass_.hidden[span] + i) > Lanes{} ? lanes(hidden_gradient_[span] + i) : Lanes{};
          lanes(end_gradient_[batch.row(s, start)] + i) += passed;
          lanes(end_gradient_[batch.row(s, end)] + width + i) += passed;
        }
  }

  void go_back(const Batch& batch) {
    const int units = shape_.units, rows = batch.rows();
    above_.zero(rows, 2 * units), below_.zero(rows, 2 * units);
    shape_.to_tags.backward(parameters(), pass_.states[LAYERS].view(), tag_gradient_.view(), rows, above_.view(),
                            scratch_);
    if (shape_.heads.units())
      shape_.heads.to_roles.backward(parameters(), pass_.states[LAYERS].view(), role_gradient_.view(), rows,
                                     above_.view(), scratch_);
    shape_.to_ends.backward(parameters(), pass_.gaps.view(), end_gradient_.view(), rows, below_.view(), scratch_);
    Pass::for_each_gap(batch, [&](int before, int after) {
      add_scaled(above_[before], below_[before], 1, units);
      add_scaled(above_[after] + units, below_[before] + units, 1, units);
    });
    for (int layer = LAYERS;; --layer, std::swap(above_, below_)) {
      for (size_t i = 0; i < above_.values.size(); i += LANES) lanes(&above_.values[i]) *= lanes(&masks_[layer][i]);
      if (layer == 0) break;
      Matrix& input = pass_.states[layer - 1];
      below_.zero(rows, input.columns);
      for (int side = 0; side < 2; ++side)
        shape_.lstms[layer - 1][side].backward(parameters(), batch, input.view(), above_.view().from(0, side * units),
                                               below_.view(), pass_.traces[layer - 1][side], scratch_);
    }
    for (size_t i = 0; i < features_.size(); ++i)
      if (features_[i] >= 0)
        add_scaled(shape_.embedding(gradients_.data(), features_[i]), above_[i / FEATURES], 1, units);
  }

  // Only the embeddings that the batch used are moved, and without momentum.
  void update(float rate) {
    constexpr float SQUARE_MEMORY = 0.98f;
    unseen_ *= SQUARE_MEMORY;
    auto step = [&](size_t first, size_t last, float memory, float speed, float shrink) {
      float *weights = weights_.data(), *gradients = gradients_.data(), *means = means_.data(),
            *squares = squares_.data();
      for (size_t i = first; i < last; i += LANES) {
        Lanes gradient = lanes(gradients + i) + 1e-12f;  // which keeps the moments clear of slow subnormal numbers
        lanes(gradients + i) = Lanes{};
        lanes(means + i) = memory * lanes(means + i) + (1 - memory) * gradient;
        lanes(squares + i) = SQUARE_MEMORY * lanes(squares + i) + (1 - SQUARE_MEMORY) * gradient * gradient;
        lanes(weights + i) =
            shrink * lanes(weights + i) - speed * lanes(means + i) * inverse_root(lanes(squares + i) + 1e-8f);
      }
    };
    float speed = rate * std::sqrt(1 - unseen_);
    step(0, shape_.embedding_offset, 0.9f, speed, 1 - rate * DECAY);
    std::sort(features_.begin(), features_.end());
    features_.erase(std::unique(features_.begin(), features_.end()), features_.end());
    for (int32_t row : features_) {
      size_t first = shape_.embedding_offset + size_t(row) * shape_.units;
      if (row >= 0) step(first, first + shape_.units, 0, EMBEDDING_SPEED * speed, 1);
    }
  }

  // Within a few parts in a thousand, which is all that a step size needs.
  __attribute__((always_inline)) static Lanes inverse_root(const Lanes& x) {
    Lanes guess = (Lanes)(0x5F3759DF - ((LaneInts)x >> 1));
    return guess * (1.5f - 0.5f * x * guess * guess);
  }

  Shape shape_;
  Corpus corpus_;
  Floats weights_, gradients_, means_, squares_, masks_[LAYERS + 1];
  std::vector<float> frequency_;
  std::vector<int32_t> features_;
  Random random_{1};
  float unseen_ = 1;  // the weight that the mean of squares still gives to its start at zero
  Pass pass_;
  Matrix tag_gradient_, end_gradient_, role_gradient_, hidden_gradient_, above_, below_, scratch_;
};

}  // namespace pearl::network
