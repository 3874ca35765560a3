// Scores every word, and the start mark for the root, as the head of every other word.
#pragma once

#include "layers.h"

namespace pearl::network {

// An arc's score is a hidden layer over its two words and their distance (Kiperwasser and Goldberg 2016), plus a
// product of the two words (Dozat and Manning 2017).
struct HeadScorer {
  static constexpr int REACH = 8;  // longer arcs count as this long
  static constexpr float PRODUCT_SCALE = 0.25f;
  static constexpr float OWN_SCORE = -1e4f;       // no word is its own head
  static constexpr float LEAST_GRADIENT = 1e-5f;  // most heads are soon ruled out, and then not worth going back from

  Linear to_roles;  // a word as dependent and as head for the hidden layer, and the same for the product
  Linear table;     // a row for each distance, that of the root in place of 0, and then the output's weights

  int units() const { return table.outputs; }
  size_t size() const { return to_roles.size() + table.size(); }

  // Words count from 1. `scores` gets one for the root, and then one for each word of the sentence.
  void forward(Parameters p, const Batch& batch, int sentence, int word, View roles, float* scores) const {
    const int size = units();
    const float *own = roles[batch.row(sentence, word)], *output = table.in(p.weights)[table.inputs];
    for (int head = 0; head < batch.lengths[sentence] - 1; ++head) {
      const float *other = roles[batch.row(sentence, head)] + size, *apart = table.in(p.weights)[distance(word, head)];
      Lanes sum{};
      for (int i = 0; i < size; i += LANES) {
        Lanes hidden = lanes(own + i) + lanes(other + i) + lanes(apart + i);
        sum += (hidden > Lanes{} ? hidden : Lanes{}) * lanes(output + i) +
               PRODUCT_SCALE * lanes(own + 2 * size + i) * lanes(other + 2 * size + i);
      }
      scores[head] = head == word ? OWN_SCORE : total(sum);
    }
  }

  // Adds to the gradients of the table and of the roles.
  void backward(Parameters p, const Batch& batch, int sentence, int word, View roles, const float* score_gradient,
                View role_gradient) const {
    const int size = units(), row = batch.row(sentence, word);
    const float *own = roles[row], *output = table.in(p.weights)[table.inputs];
    float *to_own = role_gradient[row], *to_output = table.in(p.gradients)[table.inputs];
    for (int head = 0; head < batch.lengths[sentence] - 1; ++head) {
      const float above = score_gradient[head];
      if (std::abs(above) < LEAST_GRADIENT) continue;
      const float *other = roles[batch.row(sentence, head)] + size, *apart = table.in(p.weights)[distance(word, head)];
      float *to_other = role_gradient[batch.row(sentence, head)] + size,
            *to_apart = table.in(p.gradients)[distance(word, head)];
      for (int i = 0; i < size; i += LANES) {
        Lanes hidden = lanes(own + i) + lanes(other + i) + lanes(apart + i);
        Lanes active = hidden > Lanes{} ? Lanes{} + above : Lanes{}, passed = active * lanes(output + i);
        lanes(to_output + i) += active * hidden;
        lanes(to_own + i) += passed, lanes(to_other + i) += passed, lanes(to_apart + i) += passed;
        lanes(to_own + 2 * size + i) += PRODUCT_SCALE * above * lanes(other + 2 * size + i);
        lanes(to_other + 2 * size + i) += PRODUCT_SCALE * above * lanes(own + 2 * size + i);
      }
    }
  }

 private:
  static int distance(int word, int head) { return REACH + (head ? std::clamp(head - word, -REACH, REACH) : 0); }
};

}  // namespace pearl::network
