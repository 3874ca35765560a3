// A latent grammar as a left-to-right parser reads it: what each state can begin with, and what can follow it.
#pragma once

#include "lexicon.h"
#include "sparse.h"

namespace pearl::latent {

// A node has a state on top of its unary chain, and one at the bottom. A prediction is a row over all top states,
// followed by one over all bottom states: how often a node in that state is expected to begin at some place.
class LeftCorners {
 public:
  // A binary rule, for one state of its left child.
  struct Continuation {
    int32_t parent, right;
    const Block* block;
    size_t chances;  // in `chances_`: for each state of the parent, that of this rule with any right state
  };

  const Expert& expert;
  const RulesByChildren& rules;
  const Layout& layout;
  const int32_t first_tag, width;
  Floats sentence, phrase;  // how likely each top state is to be a whole sentence, and to be a node anywhere
  Floats begin_sentence, begin_phrase;  // their predictions

  // The closure takes time in the cube of the number of states.
  static bool fits(const Layout& layout) { return std::reduce(layout.states.begin(), layout.states.end()) <= 2500; }

  LeftCorners(const Expert& of, const RulesByChildren& by_children, int32_t tags_from)
      : expert(of),
        rules(by_children),
        layout(of.grammar.layout),
        first_tag(tags_from),
        width(int32_t(layout.all_states())),
        sentence(width),
        phrase(width),
        begin_sentence(2 * width),
        begin_phrase(2 * width),
        continuations_(width),
        closure_(width) {
    const Grammar& grammar = expert.grammar;
    for (int32_t symbol = 0; symbol < layout.skeleton->symbols; ++symbol)
      for (int32_t state = 0; state < layout.states[symbol]; ++state) {
        places_.push_back(place(symbol, state));
        sentence[places_.back()] = grammar.slot(layout.skeleton->start_slot(symbol))[state];
        phrase[places_.back()] = grammar.frequency[symbol] * grammar.share(symbol)[state];
      }
    vectorized([&] { find_continuations(), close(); });
    for (int32_t at : places_) predict(at, sentence[at], begin_sentence), predict(at, phrase[at], begin_phrase);
  }

  int32_t place(int32_t symbol, int32_t state) const { return int32_t(layout.state_offset[symbol]) + state; }
  std::span<const Continuation> continuations(int32_t left) const { return continuations_[left]; }
  const float* chances(const Continuation& rule) const { return chances_.data() + rule.chances; }

  // Adds all that can begin where a top state is wanted, itself included.
  void predict(int32_t wanted, float chance, Floats& prediction) const {
    for (const Run& run : closure_[wanted]) lanes(prediction.data() + run.at) += chance * lanes(run.values);
  }

 private:
  static constexpr float LEAST_CORNER = 1e-6f;

  struct Run {
    int32_t at;
    float values[LANES];
  };

  // Over the states without their padding.
  struct Matrix {
    explicit Matrix(size_t size) : width(padded(int(size))), values(size * width) {}
    float* operator[](size_t row) { return values.data() + row * width; }
    int width;
    Floats values;
  };

  void find_continuations() {
    const auto& all = layout.skeleton->rules;
    for (size_t r = 0; r < all.size(); ++r) {
      const Block& block = layout.blocks[r];
      for (int32_t left = 0; left < block.left_states && !all[r].unary(); ++left) {
        size_t first = chances_.size();
        continuations_[place(all[r].left, left)].push_back({all[r].parent, all[r].right, &block, first});
        chances_.resize(first + block.width());
        for (int32_t right = 0; right < block.right_states; ++right) {
          auto [row, factor] = share_of(expert.grammar, block, left, right);
          add_scaled(chances_.data() + first, row, factor, block.width());
        }
      }
    }
  }

  // The sum over chains of left corners of any length (Jelinek and Lafferty 1991; Stolcke 1995).
  void close() {
    size_t size = places_.size();
    std::vector<int32_t> number(width);
    for (size_t index = 0; index < size; ++index) number[places_[index]] = int32_t(index);
    Matrix down = bottoms_of_tops(number), left(size), tops(size);
    for (int32_t child : places_)
      for (const Continuation& rule : continuations(child))
        for (int32_t state = 0; state < layout.states[rule.parent]; ++state)
          left[number[place(rule.parent, state)]][number[child]] += chances(rule)[state];
    for (size_t row = 0; row < size; ++row) {
      tops[row][row] = 1;
      multiply(down[row], left, -1, tops[row]);
    }
    invert(tops);
    Floats bottoms(tops.width), prediction(2 * width);
    for (size_t row = 0; row < size; ++row) {
      std::ranges::fill(bottoms, 0.0f);
      multiply(tops[row], down, 1, bottoms.data());
      for (size_t index = 0; index < size; ++index)
        prediction[places_[index]] = tops[row][index], prediction[width + places_[index]] = bottoms[index];
      for (int32_t at = 0; at < 2 * width; at += LANES) {
        if (!(total(lanes(&prediction[at])) > LEAST_CORNER)) continue;
        Run& run = closure_[places_[row]].emplace_back();
        run.at = at, lanes(run.values) = lanes(&prediction[at]);
      }
    }
  }

  Matrix bottoms_of_tops(const std::vector<int32_t>& number) const {
    Matrix down(places_.size());
    for (int32_t symbol = 0; symbol < layout.skeleton->symbols; ++symbol)
      for (int32_t state = 0; state < layout.states[symbol]; ++state) {
        int32_t bottom = number[place(symbol, state)];
        down[bottom][bottom] += expert.grammar.slot(layout.skeleton->stay_slot(symbol))[state];
        for (const auto& [parent, block] : rules(symbol, -1)) {
          auto [row, factor] = share_of(expert.grammar, block, state, 0);
          for (int32_t top = 0; top < block.parent_states; ++top)
            down[number[place(parent, top)]][bottom] += factor * row[top];
        }
      }
    return down;
  }

  void multiply(const float* row, Matrix& matrix, float factor, float* sum) const {
    for (size_t index = 0; index < places_.size(); ++index)
      if (row[index] > LEAST_CORNER * LEAST_CORNER) add_scaled(sum, matrix[index], factor * row[index], matrix.width);
  }

  // Gauss-Jordan elimination. The identity less a matrix of probabilities needs no pivoting.
  void invert(Matrix& matrix) const {
    for (size_t pivot = 0; pivot < places_.size(); ++pivot) {
      float *own = matrix[pivot], scale = 1 / std::max(std::exchange(own[pivot], 1.0f), LEAST_CORNER);
      for (int at = 0; at < matrix.width; at += LANES) lanes(own + at) *= scale;
      for (size_t row = 0; row < places_.size(); ++row)
        if (float factor = row == pivot ? 0 : -std::exchange(matrix[row][pivot], 0.0f);
            factor > LEAST_CORNER * LEAST_CORNER)
          add_scaled(matrix[row], own, factor, matrix.width);
    }
  }

  std::vector<int32_t> places_;                           // of the states, in a row over all
  std::vector<std::vector<Continuation>> continuations_;  // by the place of the left child's state
  Floats chances_;
  std::vector<std::vector<Run>> closure_;  // by place: the parts of its prediction that are not negligible
};

}  // namespace pearl::latent
