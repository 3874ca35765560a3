// Earley's chart over latent states, a word at a time: the probability of each next word, summed over trees.
// A theory is kept by its probability given all the words so far, so a column stays small however long the string is.
#pragma once

#include "left_corners.h"

namespace pearl::latent {

struct EarleyBeam {
  float least;    // the probability that a theory needs
  float restart;  // the chance, at each word, of giving up the sentence for a run of phrases
};

// The chart after some words. Scores are divided by the probability of the words that they span, given those before.
struct Column {
  // An incomplete theory: a rule that began after `origin` words, and wants its right child.
  struct Theory {
    const float* row;  // times `inside`, what it gives the states of its parent
    float inside, forward;
    int32_t parent, wanted, origin;
  };

  std::vector<Theory> theories;
  Floats prediction;
  float sentence = 0, phrase = 0, end = 0;  // the chances that a sentence begins here, a loose phrase, or nothing

  size_t bytes() const { return theories.capacity() * sizeof(Theory) + prediction.size() * sizeof(float); }
};

class Earley {
 public:
  Earley(const LeftCorners& corners, EarleyBeam beam)
      : corners_(corners),
        grammar_(corners.expert.grammar),
        layout_(corners.layout),
        beam_(beam),
        first_tag_(corners.place(corners.first_tag, 0)),
        words_(std::reduce(corners.phrase.begin() + first_tag_, corners.phrase.end())),
        bottom_(layout_),
        top_(layout_),
        wanted_(corners.width) {}

  // The probability of a word under each state of each tag.
  Floats emissions(const std::vector<Tagging>& taggings) const {
    Floats row(corners_.width - first_tag_);
    for (const Tagging& each : taggings)
      corners_.expert.lexicon.emit(each, &row[corners_.place(each.tag, 0) - first_tag_]);
    return row;
  }

  float chance(const Column& column, const Floats& word) const {
    return bounded(dot(&column.prediction[corners_.width + first_tag_], word.data(), int(word.size())));
  }

  // The same, with no word before it known.
  float prior(const Floats& word) const {
    return bounded(dot(&corners_.phrase[first_tag_], word.data(), int(word.size())) / words_);
  }

  Column first() {
    Column column;
    column.sentence = 1 - beam_.restart;
    close(column, 0, 0);
    return column;
  }

  // `before` has the column after each number of the words that precede this one.
  Column next(std::span<const Column* const> before, const Floats& word) {
    Column column;
    float sentences = 0, phrases = 0, scale = 1 / chance(*before.back(), word);
    agenda_.resize(std::max(agenda_.size(), before.size()));
    for (int32_t tag = corners_.first_tag; tag < layout_.skeleton->symbols; ++tag)
      agenda_[before.size() - 1].push_back({&word[corners_.place(tag, 0) - first_tag_], scale, tag});
    for (int32_t origin = int32_t(before.size()); origin-- > 0;) {
      if (agenda_[origin].empty()) continue;
      const Column& start = *before[origin];
      complete(origin, start);
      for (int32_t symbol : top_.used) {
        int32_t at = corners_.place(symbol, 0), width = layout_.width(symbol);
        sentences += start.sentence * dot(top_[symbol], &corners_.sentence[at], width);
        phrases += start.phrase * dot(top_[symbol], &corners_.phrase[at], width);
      }
      each_likely(top_, start.prediction.data(), [&](int32_t symbol, int32_t state, float inside) {
        begin_rules(symbol, state, inside, origin, start);
      });
      for (const Column::Theory& theory : start.theories)
        if (float inside = top_.values[theory.wanted]; theory.forward * inside > beam_.least)
          agenda_[theory.origin].push_back({theory.row, theory.inside * inside, theory.parent});
      top_.clear();
    }
    column.theories.assign(theories_.begin(), theories_.end());
    theories_.clear();
    close(column, sentences, phrases);
    return column;
  }

 private:
  static constexpr float NEXT_SENTENCE = 0.01f, NEXT_PHRASE = 0.9f;  // the chances that another follows a whole one

  // What a finished rule, or a word, gives the bottom states of a symbol.
  struct Gain {
    const float* row;
    float factor;
    int32_t symbol;
  };

  // Whatever counts a model file holds, a score stays finite.
  static float bounded(float chance) { return std::fmin(std::fmax(chance, 1e-20f), 1.0f); }

  template <class Visit>
  void each_likely(Rows& rows, const float* prediction, Visit visit) {
    for (int32_t symbol : rows.used) {
      const float *inside = rows[symbol], *forward = prediction + corners_.place(symbol, 0);
      if (!(dot(inside, forward, layout_.width(symbol)) > beam_.least)) continue;
      for (int32_t state = 0; state < layout_.states[symbol]; ++state)
        if (inside[state] * forward[state] > beam_.least) visit(symbol, state, inside[state]);
    }
  }

  // Fills `top_` with the complete theories from `origin` to here.
  void complete(int32_t origin, const Column& start) {
    for (const Gain& gain : agenda_[origin])
      add_scaled(bottom_[gain.symbol], gain.row, gain.factor, layout_.width(gain.symbol));
    agenda_[origin].clear();
    each_likely(bottom_, &start.prediction[corners_.width], [&](int32_t symbol, int32_t state, float inside) {
      top_[symbol][state] += inside * grammar_.slot(layout_.skeleton->stay_slot(symbol))[state];
      for (const auto& [parent, block] : corners_.rules(symbol, -1)) {
        auto [row, factor] = share_of(grammar_, block, state, 0);
        add_scaled(top_[parent], row, inside * factor, block.width());
      }
    });
    bottom_.clear();
  }

  void begin_rules(int32_t symbol, int32_t state, float inside, int32_t origin, const Column& start) {
    for (const auto& rule : corners_.continuations(corners_.place(symbol, state))) {
      const Block& block = *rule.block;
      const float* parent = &start.prediction[corners_.width + corners_.place(rule.parent, 0)];
      float left = inside * dot(parent, corners_.chances(rule), block.width());
      for (int32_t right = 0; right < block.right_states && left > beam_.least; ++right) {
        auto [row, factor] = share_of(grammar_, block, state, right);
        float forward = inside * factor * dot(parent, row, block.width());
        left -= forward;
        if (!(forward > beam_.least)) continue;
        theories_.push_back({row, inside * factor, forward, rule.parent, corners_.place(rule.right, right), origin});
      }
    }
  }

  // `sentences` and `phrases` are the chances that one has just ended.
  void close(Column& column, float sentences, float phrases) {
    column.sentence += NEXT_SENTENCE * sentences;
    column.phrase = NEXT_PHRASE * phrases + beam_.restart;
    column.end = bounded((1 - NEXT_SENTENCE) * sentences + (1 - NEXT_PHRASE) * (phrases + beam_.restart));
    column.prediction.resize(2 * corners_.width);
    add_scaled(column.prediction.data(), corners_.begin_sentence.data(), column.sentence, 2 * corners_.width);
    add_scaled(column.prediction.data(), corners_.begin_phrase.data(), column.phrase, 2 * corners_.width);
    for (const Column::Theory& theory : column.theories) wanted_[theory.wanted] += theory.forward;
    for (const Column::Theory& theory : column.theories)
      if (float chance = std::exchange(wanted_[theory.wanted], 0.0f))
        corners_.predict(theory.wanted, chance, column.prediction);
  }

  const LeftCorners& corners_;
  const Grammar& grammar_;
  const Layout& layout_;
  EarleyBeam beam_;
  int32_t first_tag_;  // as a place in a row over all states
  float words_;        // their share of all nodes
  Rows bottom_, top_;
  Floats wanted_;
  std::vector<std::vector<Gain>> agenda_;  // by origin
  std::vector<Column::Theory> theories_;
};

}  // namespace pearl::latent
