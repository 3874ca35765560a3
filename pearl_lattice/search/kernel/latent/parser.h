// Coarse-to-fine parsing with a product of latent grammars (Petrov and Klein 2007; Petrov 2010).
#pragma once

#include <deque>
#include <mutex>

#include "best_trees.h"
#include "coarse.h"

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

// Scores from outside the grammars, as logs. Either table may be null.
struct Boosts {
  const float* tags = nullptr;   // [word][tag]; minus infinity forbids the tag
  const float* spans = nullptr;  // as in Sentence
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

  Parser(std::shared_ptr<const Skeleton> skeleton, Tables tables) : skeleton_(std::move(skeleton)), tables_(std::move(tables)) {
    const Tables& t = tables_;
    int32_t slots = int32_t(skeleton_->slot_symbol.size());
    require(0 <= t.first_hidden && t.first_hidden <= t.first_tag && t.first_tag < skeleton_->symbols, "bad kinds of symbol");
    require(!t.word_offsets.empty() && t.class_offsets.size() > 1 && t.novelty > 0 && t.novelty <= 1, "bad lexicon");
    require_offsets(t.word_offsets, t.word_offsets.size() - 1, skeleton_->first_class_slot - skeleton_->first_word_slot(), "words");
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
    require(!stored_.empty() || layout.all_states() == size_t(LANES) * skeleton_->symbols, "the first grammar is split");
    stored_.emplace_back(std::move(layout), std::move(codes));
  }

  int32_t tags() const { return skeleton_->symbols - tables_.first_tag; }
  int32_t labels() const { return tables_.first_hidden; }

  Answer parse(std::span<const Word> words, std::span<const Idiom> idioms, Boosts boosts, Goal goal, size_t count, float threshold) const {
    Work work(*this);
    read(words, idioms, boosts, knob("PT", 0), work.sentence);
    Answer answer;
    answer.theories = first_pass(work, goal, knob("PB", 1e-7f), threshold);
    if (work.forest.order.empty()) return answer;
    answer.theories += work.forest.edges.size();
    score(work, PRUNER, goal);
    work.forest.prune(threshold * knob("PF", 10));
    std::vector<double> edge_scores(work.forest.edges.size());
    float direct = knob("DB", 0);
    for (size_t index = PRUNER + 1; index < stored_.size(); ++index) {
      score(work, index, goal);
      for (int32_t item : work.forest.order)
        for (const Edge& edge : work.forest.edges_of(item))
          edge_scores[&edge - work.forest.edges.data()] += (std::log(std::fmax(edge.posterior, 1e-20f)) + direct * edge.log_boost) / double(stored_.size() - PRUNER - 1);
    }
    answer.derivations = BestTrees(work.forest, edge_scores, count).derivations();
    return answer;
  }

  // The log probability of each string, summed over the trees that survive pruning.
  std::vector<double> log_probs(std::span<const Word> words, const std::vector<int32_t>& offsets) const {
    Work work(*this);
    std::vector<double> found;
    float beam = knob("LB", 1e-4f), threshold = knob("LT", 1e-3f), tag_beam = knob("LG", 1e-3f);
    size_t which = size_t(knob("LW", PRUNER + 1));
    for (size_t string = 0; string + 1 < offsets.size(); ++string) {
      read(words.subspan(offsets[string], offsets[string + 1] - offsets[string]), {}, {}, tag_beam, work.sentence);
      Goal goal{1, 0, -1, false};
      double weight = std::log1p(-COVER_SHARE);
      first_pass(work, goal, beam, threshold);
      if (work.forest.order.empty()) {
        goal = {0, 0.5f, -1, true}, weight = std::log(COVER_SHARE);
        first_pass(work, goal, beam, threshold);
      }
      bool parsed = !work.forest.order.empty();
      found.push_back(parsed ? weight + work.scores.inside(work.forest, expert(which), work.sentence.leaves, goal) : IMPOSSIBLE);
    }
    return found;
  }

 private:
  static constexpr size_t PRUNER = 1;
  static constexpr double COVER_SHARE = 1e-3;  // of all probability goes to runs of phrases, for strings with no tree

  // Counts become probabilities on first use: scoring strings needs only two of the grammars.
  struct Stored {
    Stored(Layout where, std::vector<uint8_t> counts) : layout(std::move(where)), codes(std::move(counts)) {}
    Layout layout;
    std::vector<uint8_t> codes;
    std::once_flag once;
    std::unique_ptr<Expert> expert;
  };

  struct Work {
    explicit Work(const Parser& parser) : chart(parser.coarse()) {}
    Sentence sentence;
    CoarseChart chart;
    Forest forest;
    ForestScores scores;
  };

  const Expert& expert(size_t index) const {
    Stored& stored = stored_[index];
    std::call_once(stored.once, [&] {
      Floats counts(stored.codes.size());
      std::transform(stored.codes.begin(), stored.codes.end(), counts.begin(), decode_count);
      stored.codes = std::vector<uint8_t>();
      stored.expert = std::make_unique<Expert>(stored.layout, std::move(counts), int32_t(tables_.class_offsets.size() - 1), tables_.novelty);
    });
    return *stored.expert;
  }

  const CoarseGrammar& coarse() const {
    require(stored_.size() > PRUNER + 1, "the parser lacks grammars");
    std::call_once(indexed_, [&] { coarse_ = std::make_unique<CoarseGrammar>(expert(0).grammar, tables_.chain_offsets, tables_.chain_labels); });
    return *coarse_;
  }

  size_t first_pass(Work& work, Goal& goal, float beam, float threshold) const {
    goal.first_hidden = tables_.first_hidden, goal.first_tag = tables_.first_tag;
    size_t theories = work.chart.parse(work.sentence, expert(0), goal, beam, threshold, work.forest);
    return work.forest.order.empty() ? work.chart.parse(work.sentence, expert(0), goal, 1e-16f, threshold, work.forest) : theories;
  }

  void score(Work& work, size_t index, const Goal& goal) const {
    work.scores.inside(work.forest, expert(index), work.sentence.leaves, goal);
    work.scores.outside(work.forest, expert(index), goal);
  }

  // Each tag's slots for a word, and the unsplit grammar's probability of the two together.
  void tag(const Word& word, std::vector<Tagging>& taggings, std::vector<float>& joint) const {
    require(word.id >= -1 && word.id + 1 < int64_t(tables_.word_offsets.size()) && word.spelling >= 0 &&
                word.spelling + 1 < int64_t(tables_.class_offsets.size()), "a word is out of range");
    taggings.clear(), joint.clear();
    for (int32_t tag = tables_.first_tag; tag < skeleton_->symbols; ++tag) taggings.push_back({tag, -1, -1, word.novel});
    auto of_slot = [&](int32_t slot) -> Tagging& { return taggings[skeleton_->slot_symbol[slot] - tables_.first_tag]; };
    for (int32_t at = word.id < 0 ? 0 : tables_.word_offsets[word.id]; at < tables_.word_offsets[word.id + 1]; ++at)
      of_slot(skeleton_->first_word_slot() + at).word_slot = skeleton_->first_word_slot() + at;
    for (int32_t at = tables_.class_offsets[word.spelling]; at < tables_.class_offsets[word.spelling + 1]; ++at)
      of_slot(skeleton_->first_class_slot + at).class_slot = skeleton_->first_class_slot + at;
    const Expert& unsplit = expert(0);
    alignas(32) float row[LANES];
    for (const Tagging& tagging : taggings) {
      unsplit.lexicon.emit(tagging, row);
      joint.push_back(row[0] * unsplit.grammar.frequency[tagging.tag]);
    }
  }

  void read(std::span<const Word> words, std::span<const Idiom> idioms, Boosts boosts, float tag_beam, Sentence& sentence) const {
    sentence = {int32_t(words.size()), {}, boosts.spans, boosts.spans ? labels() : 0};
    std::vector<Tagging> taggings;
    std::vector<float> joint;
    std::vector<double> before{0};  // the log weight of the words before each, apart from any syntax
    for (int32_t at = 0; at < sentence.length; ++at) {
      tag(words[at], taggings, joint);
      float best = *std::max_element(joint.begin(), joint.end());
      double weight = 0;
      for (int32_t t = 0; t < tags(); ++t) {
        float log_boost = boosts.tags ? boosts.tags[size_t(at) * tags() + t] : 0;
        if (!(joint[t] > tag_beam * best) || log_boost == IMPOSSIBLE) continue;
        // Spelling says little about a common word that the lexicon lacks, so context may overrule it.
        if (boosts.spans && words[at].id < 0) log_boost += std::log(std::max(1.0f, knob("UF", 0.05f) * best / joint[t]));
        sentence.leaves.push_back({at, at + 1, taggings[t], false, log_boost});
        weight += joint[t] * std::exp(log_boost);
      }
      before.push_back(before.back() + std::log(weight));
    }
    for (const Idiom& idiom : idioms) {
      require(0 <= idiom.start && idiom.start < idiom.end && idiom.end <= sentence.length && idiom.symbol >= 0 &&
                  idiom.symbol < skeleton_->symbols, "an idiom is out of range");
      // It is as likely as its words, and certain of its category.
      double log_weight = before[idiom.end] - before[idiom.start] - std::log(expert(0).grammar.frequency[idiom.symbol]);
      sentence.leaves.push_back({idiom.start, idiom.end, {idiom.symbol, -1, -1, 0}, true, float(log_weight) + idiom.log_boost});
    }
    if (!idioms.empty())
      std::stable_sort(sentence.leaves.begin(), sentence.leaves.end(),
                       [](const Leaf& a, const Leaf& b) { return std::pair(a.start, a.end) < std::pair(b.start, b.end); });
  }

  std::shared_ptr<const Skeleton> skeleton_;
  Tables tables_;
  mutable std::deque<Stored> stored_;
  mutable std::once_flag indexed_;
  mutable std::unique_ptr<CoarseGrammar> coarse_;
};

}  // namespace pearl::latent
