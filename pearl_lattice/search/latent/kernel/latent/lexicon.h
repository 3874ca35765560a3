// The probability of a word given a tag's state: its own counts, plus those of rare words that are spelled like it.
#pragma once

#include "model/kernel/latent/grammar.h"

namespace pearl::latent {

constexpr float SPELLING_PRIOR = 5;     // counts' worth of belief that a spelling class is tagged like all rare words
constexpr float ANY_TAG_PRIOR = 0.05f;  // and like all words, so that no tag is impossible

// A word under one tag. A slot is -1 where training never saw the pair.
struct Tagging {
  int32_t tag, word_slot, class_slot;
  float novel;  // the word's share of what its spelling class generates
};

class Lexicon {
 public:
  // `novelty` turns counts of rare words into the counts that new words are expected to have.
  Lexicon(const Grammar& grammar, int32_t classes, float novelty) : grammar_(grammar), novelty_(novelty) {
    const Layout& layout = grammar.layout;
    const Skeleton& skeleton = *layout.skeleton;
    Floats all(layout.all_states()), rare(layout.all_states());
    for (int32_t slot = skeleton.first_word_slot(); slot < int32_t(skeleton.slot_symbol.size()); ++slot) {
      int32_t tag = skeleton.slot_symbol[slot];
      Floats& totals = slot < skeleton.first_class_slot ? all : rare;
      add_scaled(totals.data() + layout.state_offset[tag], grammar.slot(slot), 1, layout.width(tag));
    }
    float words = 1, rare_words = 1;
    for (size_t state = 0; state < all.size(); ++state) words += all[state], rare_words += rare[state];
    for (size_t state = 0; state < all.size(); ++state) {
      prior_.push_back(SPELLING_PRIOR * rare[state] / rare_words + ANY_TAG_PRIOR * all[state] / words);
      all[state] += novelty * (rare[state] + float(classes) * prior_[state]);
    }
    for (int32_t tag = 0; tag < skeleton.symbols; ++tag)
      emitters_.emplace_back(all.data() + layout.state_offset[tag], layout.states[tag], WORD_POOLING);
  }

  void emit(const Tagging& tagging, float* row) const {
    const Layout& layout = grammar_.layout;
    int width = layout.width(tagging.tag);
    std::fill_n(row, width, 0.0f);
    add_scaled(row, prior_.data() + layout.state_offset[tagging.tag], novelty_ * tagging.novel, width);
    if (tagging.class_slot >= 0) add_scaled(row, grammar_.slot(tagging.class_slot), novelty_ * tagging.novel, width);
    if (tagging.word_slot >= 0) add_scaled(row, grammar_.slot(tagging.word_slot), 1, width);
    emitters_[tagging.tag](row);
  }

 private:
  const Grammar& grammar_;
  float novelty_;
  Floats prior_;
  std::vector<Normalizer> emitters_;
};

// One grammar of the product, ready to score.
struct Expert {
  Grammar grammar;
  Lexicon lexicon;

  Expert(Layout layout, Floats counts, int32_t classes, float novelty)
      : grammar(std::move(layout), std::move(counts)), lexicon(grammar, classes, novelty) {}
  Expert(const Expert&) = delete;
};

}  // namespace pearl::latent
