// Coarse-to-fine parsing with a product of latent grammars (Petrov and Klein 2007; Petrov 2010).
#pragma once

#include <deque>
#include <mutex>

#include "best_trees.h"
#include "coarse.h"
#include "left_corners.h"
#include "strings.h"

namespace pearl::latent {

struct Word {
  int32_t id;  // -1 outside the lexicon
  int32_t spelling;
  float novel;  // as in Tagging
};

struct Idiom {
  int32_t start, end, symbol;
  float log_boost;
};

// Scores from outside the grammars, as logs.
struct Boosts {
  const float* tags = nullptr;   // [word][tag]; minus infinity forbids the tag
  const float* spans = nullptr;  // as in Sentence; may be null
  const float* arcs = nullptr;   // as in Arcs; may be null
};

// The lists that go with a skeleton. Symbols are phrase labels, then scaffolding, then tags.
struct Tables {
  int32_t first_hidden, first_tag;
  std::vector<int32_t> word_offsets, class_offsets;  // into the slots of words, and of spelling classes
  std::vector<int32_t> chain_offsets, chain_labels;  // by rule
  float novelty;
};

class Parser {
 public:
  struct Answer {
    std::vector<Derivation> derivations;
    size_t theories = 0;
  };

  Parser(std::shared_ptr<const Skeleton> skeleton, Tables tables)
      : skeleton_(std::move(skeleton)), tables_(std::move(tables)) {
    const Tables& t = tables_;
    int32_t slots = int32_t(skeleton_->slot_symbol.size());
    require(0 <= t.first_hidden && t.first_hidden <= t.first_tag && t.first_tag < skeleton_->symbols,
            "bad kinds of symbol");
    require(!t.word_offsets.empty() && t.class_offsets.size() > 1 && t.novelty > 0 && t.novelty <= 1, "bad lexicon");
    require_offsets(t.word_offsets, t.word_offsets.size() - 1,
                    skeleton_->first_class_slot - skeleton_->first_word_slot(), "words");
    require_offsets(t.class_offsets, t.class_offsets.size() - 1, slots - skeleton_->first_class_slot, "spellings");
    require_offsets(t.chain_offsets, skeleton_->rules.size(), t.chain_labels.size(), "chains");
    require_range(t.chain_labels, 0, t.first_tag, "a chain's label");
    for (int32_t slot = skeleton_->first_word_slot(); slot < slots; ++slot)
      require(skeleton_->slot_symbol[slot] >= t.first_tag, "a word has a phrase for its tag");
  }

  // The first grammar is unsplit, the second prunes, and the rest make up the product.
  void add_grammar(std::vector<int32_t> states, std::vector<uint8_t> codes) {
    Layout layout(skeleton_, std::move(states));
    require(layout.size == codes.size(), "a latent grammar has the wrong number of counts");
    require(!stored_.empty() || layout.all_states() == size_t(LANES) * skeleton_->symbols,
            "the first grammar is split");
    stored_.emplace_back(std::move(layout), std::move(codes));
  }

  int32_t tags() const { return skeleton_->symbols - tables_.first_tag; }
  int32_t labels() const { return tables_.first_hidden; }
  int32_t words() const { return int32_t(tables_.word_offsets.size()) - 1; }

  // Edges with a posterior under `threshold` do not survive the first pass.
  Answer parse(std::span<const Word> words, std::span<const Idiom> idioms, Boosts boosts, Goal goal, size_t count,
               float threshold) const {
    goal.first_hidden = tables_.first_hidden, goal.first_tag = tables_.first_tag;
    Sentence sentence = read(words, idioms, boosts);
    Forest forest;
    size_t theories = CoarseChart(coarse()).parse(sentence, expert(0), goal, threshold * CELL_BEAM, threshold, forest);
    if (forest.order.empty()) return {{}, theories};
    theories += forest.edges.size();
    ForestScores scores;
    scores.find_posteriors(forest, expert(PRUNER), sentence.leaves, goal);
    forest.prune(threshold * SECOND_THRESHOLD);
    std::vector<double> edge_scores(forest.edges.size());
    for (size_t index = PRUNER + 1; index < stored_.size(); ++index) {
      scores.find_posteriors(forest, expert(index), sentence.leaves, goal);
      for (int32_t item : forest.order)
        for (const Edge& edge : forest.edges_of(item))
          edge_scores[&edge - forest.edges.data()] +=
              std::log(std::fmax(edge.posterior, 1e-20f)) / double(stored_.size() - PRUNER - 1);
    }
    return {BestTrees(forest, edge_scores, {boosts.arcs, sentence.length, labels()}, count).derivations(), theories};
  }

  // Under the product's first grammar or, if `thorough`, the mean under all of them.
  double log_prob(std::span<const Word> words, bool thorough) const {
    size_t first = PRUNER + 1, last = thorough ? stored_.size() : first + 1;
    double mean = 0;
    for (size_t index = first; index < last; ++index) {
      StringScorer scorer(expert(index), by_children(index), thorough ? THOROUGH : QUICK);
      mean += scorer.log_prob(words.size(), [&](size_t at) { return taggings(words[at]); }) / double(last - first);
    }
    return mean;
  }

  // The first grammars of the product, ready for prefixes. If they are too large for that, a coarser one stands in.
  std::vector<const LeftCorners*> left_corners(size_t count) const {
    std::vector<const LeftCorners*> found;
    for (size_t index = PRUNER + 1; index < stored_.size() && found.size() < count; ++index)
      if (LeftCorners::fits(stored_[index].layout)) found.push_back(&corners(index));
    if (found.empty()) found.push_back(&corners(LeftCorners::fits(expert(PRUNER).grammar.layout) ? PRUNER : 0));
    return found;
  }

  // The word under every tag, in order.
  std::vector<Tagging> taggings(const Word& word) const {
    require(word.id >= -1 && word.id < int64_t(tables_.word_offsets.size()) - 1 && word.spelling >= 0 &&
                word.spelling < int64_t(tables_.class_offsets.size()) - 1,
            "a word is out of range");
    std::vector<Tagging> found;
    for (int32_t tag = tables_.first_tag; tag < skeleton_->symbols; ++tag) found.push_back({tag, -1, -1, word.novel});
    auto of_slot = [&](int32_t slot) -> Tagging& { return found[skeleton_->slot_symbol[slot] - tables_.first_tag]; };
    for (int32_t at = word.id < 0 ? 0 : tables_.word_offsets[word.id]; at < tables_.word_offsets[word.id + 1]; ++at)
      of_slot(skeleton_->first_word_slot() + at).word_slot = skeleton_->first_word_slot() + at;
    for (int32_t at = tables_.class_offsets[word.spelling]; at < tables_.class_offsets[word.spelling + 1]; ++at)
      of_slot(skeleton_->first_class_slot + at).class_slot = skeleton_->first_class_slot + at;
    return found;
  }

 private:
  static constexpr size_t PRUNER = 1;
  static constexpr StringBeam QUICK{1e-3f, 1e-4f, 20}, THOROUGH{1e-4f, 1e-5f, 80};
  static constexpr float CELL_BEAM = 1e-3f, SECOND_THRESHOLD = 10;  // both in units of the first pass's threshold
  static constexpr float LEAST_SPELLING_ODDS = 0.05f;

  // Counts become probabilities on first use: scoring strings needs only one grammar.
  struct Stored {
    Stored(Layout where, std::vector<uint8_t> counts) : layout(std::move(where)), codes(std::move(counts)) {}
    Layout layout;
    std::vector<uint8_t> codes;
    std::once_flag once, indexed, closed;
    std::unique_ptr<Expert> expert;
    std::unique_ptr<RulesByChildren> by_children;
    std::unique_ptr<LeftCorners> corners;
  };

  const Expert& expert(size_t index) const {
    require(stored_.size() > PRUNER + 1, "the parser lacks grammars");
    Stored& stored = stored_[index];
    std::call_once(stored.once, [&] {
      Floats counts(stored.codes.size());
      std::transform(stored.codes.begin(), stored.codes.end(), counts.begin(), decode_count);
      stored.codes = std::vector<uint8_t>();
      stored.expert = std::make_unique<Expert>(stored.layout, std::move(counts),
                                               int32_t(tables_.class_offsets.size() - 1), tables_.novelty);
    });
    return *stored.expert;
  }

  const RulesByChildren& by_children(size_t index) const {
    Stored& stored = stored_[index];
    std::call_once(stored.indexed, [&] { stored.by_children = std::make_unique<RulesByChildren>(stored.layout); });
    return *stored.by_children;
  }

  const LeftCorners& corners(size_t index) const {
    Stored& stored = stored_[index];
    std::call_once(stored.closed, [&] {
      stored.corners = std::make_unique<LeftCorners>(expert(index), by_children(index), tables_.first_tag);
    });
    return *stored.corners;
  }

  const CoarseGrammar& coarse() const {
    std::call_once(indexed_, [&] {
      coarse_ = std::make_unique<CoarseGrammar>(expert(0).grammar, tables_.chain_offsets, tables_.chain_labels);
    });
    return *coarse_;
  }

  // Adds a word's leaves, and returns the log of their weight apart from any syntax.
  double read_word(const Word& word, int32_t at, Boosts boosts, std::vector<Leaf>& leaves) const {
    const Expert& unsplit = expert(0);
    std::vector<Tagging> all = taggings(word);
    std::vector<float> joint;
    for (const Tagging& tagging : all) {
      float row[LANES];
      unsplit.lexicon.emit(tagging, row);
      joint.push_back(row[0] * unsplit.grammar.frequency[tagging.tag]);
    }
    // Spelling says little about a common word that the lexicon lacks, so context may overrule it.
    float least = boosts.spans && word.id < 0 ? LEAST_SPELLING_ODDS * *std::max_element(joint.begin(), joint.end()) : 0;
    double weight = 0;
    for (int32_t t = 0; t < tags(); ++t) {
      float log_boost = boosts.tags[size_t(at) * tags() + t];
      if (!(joint[t] > 0 && log_boost > kImpossible)) continue;
      log_boost += std::log(std::max(1.0f, least / joint[t]));
      leaves.push_back({at, at + 1, all[t], false, log_boost});
      weight += joint[t] * std::exp(log_boost);
    }
    return std::log(weight);
  }

  Sentence read(std::span<const Word> words, std::span<const Idiom> idioms, Boosts boosts) const {
    Sentence sentence{int32_t(words.size()), {}, boosts.spans, boosts.spans ? labels() : 0};
    std::vector<double> before{0};  // the log weight of the words before each
    for (int32_t at = 0; at < sentence.length; ++at)
      before.push_back(before.back() + read_word(words[at], at, boosts, sentence.leaves));
    for (const Idiom& idiom : idioms) {
      require(0 <= idiom.start && idiom.start < idiom.end && idiom.end <= sentence.length && idiom.symbol >= 0 &&
                  idiom.symbol < skeleton_->symbols,
              "an idiom is out of range");
      // It is as likely as its words, and certain of its category.
      double log_weight = before[idiom.end] - before[idiom.start] - std::log(expert(0).grammar.frequency[idiom.symbol]);
      sentence.leaves.push_back(
          {idiom.start, idiom.end, {idiom.symbol, -1, -1, 0}, true, float(log_weight) + idiom.log_boost});
    }
    if (!idioms.empty())
      std::stable_sort(sentence.leaves.begin(), sentence.leaves.end(), [](const Leaf& a, const Leaf& b) {
        return std::pair(a.start, a.end) < std::pair(b.start, b.end);
      });
    return sentence;
  }

  std::shared_ptr<const Skeleton> skeleton_;
  Tables tables_;
  mutable std::deque<Stored> stored_;
  mutable std::once_flag indexed_;
  mutable std::unique_ptr<CoarseGrammar> coarse_;
};

}  // namespace pearl::latent
