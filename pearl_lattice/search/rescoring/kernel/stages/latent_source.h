// The latent grammars as a word source: how much its prefix raises each word's probability, as the mean of their logs.
// A state is a prefix. Its chart column is built only when a path goes on from it, and serves every later graph.
#pragma once

#include "search/kernel/chart/word_table.h"
#include "search/latent/kernel/latent/earley.h"
#include "search/latent/kernel/latent/parser.h"

namespace pearl {

class LatentSource {
 public:
  // By code: first each word of the lexicon, then a new word of each spelling class.
  struct Codes {
    std::span<const int32_t> spellings;
    std::span<const float> shares;  // of the class
  };

  // Logs, or their weights: the ratio, and the probability out of context that it is a ratio to.
  struct Scores {
    double ratio = 0, prior = 0;
  };

  struct Settings {
    size_t grammars;
    double history;      // paths that end in so many same tokens may be recombined
    double usual_nats;   // moved from the ratio to the prior for each word, so that the ratio does not favour length
    double least_ratio;  // added to each, so that a word which the grammars cannot place does not decide alone
    latent::EarleyBeam beam;
  };

  LatentSource(const latent::Parser& parser, Codes codes, std::shared_ptr<const WordTable> words, Scores weights,
               Settings settings)
      : parser_(parser), codes_(codes), words_(std::move(words)), weights_(weights), settings_(settings), prefixes_(1) {
    require(codes.spellings.size() == size_t(words_->code_count()) && codes.shares.size() == codes.spellings.size(),
            "the words do not fit the latent grammar");
    for (const latent::LeftCorners* each : parser.left_corners(settings.grammars))
      charts_.emplace_back(*each, settings.beam);
  }

  int32_t start() const { return 0; }
  WordTable::Entry look_up(int32_t word) const { return (*words_)[word]; }
  double ceiling() const { return INFINITY; }
  double finish(int32_t state) { return weighted(of_end(state)); }
  size_t columns() const { return built_; }

  std::pair<int32_t, double> step(int32_t state, const WordTable::Entry& word) {
    Scores scores;
    add_word(state, word, scores);
    return {state, weighted(scores)};
  }

  uint64_t key(int32_t state) const {
    uint64_t hash = 0;
    for (int back = 0; back < settings_.history && state; ++back, state = prefixes_[state].parent)
      hash = mix(hash, uint32_t(prefixes_[state].code));
    return hash;
  }

  Scores measure(const std::vector<int32_t>& words, bool finished) {
    int32_t state = start();
    Scores total;
    for (int32_t word : words) add_word(state, look_up(word), total);
    Scores end = finished ? of_end(state) : Scores{};
    return {total.ratio + end.ratio, total.prior + end.prior};
  }

 private:
  // So that no column costs more than the first many, a chart then begins again with its last few tokens.
  static constexpr int32_t kMostTokens = 100, kKeptTokens = 10;
  static constexpr size_t kKeptBytes = 16 << 20;  // past this, columns are dropped, and built again if they are wanted

  static constexpr double kEndChance = 0.1;  // out of context: a sentence has about ten words

  struct Prefix {
    int32_t parent = 0, code = 0, length = 0;
    Scores scores;                        // of its last token
    std::vector<latent::Column> columns;  // under each grammar
  };

  double weighted(Scores scores) const { return weights_.ratio * scores.ratio + weights_.prior * scores.prior; }

  void add_word(int32_t& state, const WordTable::Entry& word, Scores& total) {
    total.ratio -= settings_.usual_nats, total.prior += settings_.usual_nats + word.score;
    for (int32_t code : word.codes) {
      if (prefixes_[state].length == kMostTokens) state = last_tokens(state, kKeptTokens);
      state = extended(state, code);
      total.ratio += prefixes_[state].scores.ratio, total.prior += prefixes_[state].scores.prior;
    }
  }

  int32_t last_tokens(int32_t state, int32_t count) {
    if (!count) return start();
    int32_t code = prefixes_[state].code;
    return extended(last_tokens(prefixes_[state].parent, count - 1), code);
  }

  // One grammar's share of the mean.
  void add_chance(double chance, double prior, Scores& total) const {
    total.ratio += std::log(chance / prior + settings_.least_ratio) / double(charts_.size());
    total.prior += std::log(prior) / double(charts_.size());
  }

  Scores of_end(int32_t state) {
    Scores scores;
    for (const latent::Column& column : columns_after(state)) add_chance(column.end, kEndChance, scores);
    return scores;
  }

  int32_t extended(int32_t state, int32_t code) {
    if (const int32_t* known = numbers_.find(pair_key(state, code))) return *known;
    const auto& columns = columns_after(state);
    const auto& word = emissions(code);
    Scores scores;
    for (size_t index = 0; index < charts_.size(); ++index)
      add_chance(charts_[index].chance(columns[index], word[index]), charts_[index].prior(word[index]), scores);
    prefixes_.push_back({state, code, prefixes_[state].length + 1, scores, {}});
    return *numbers_.insert(pair_key(state, code), int32_t(prefixes_.size()) - 1).first;
  }

  const std::vector<Floats>& emissions(int32_t code) {
    if (const int32_t* at = emitted_.find(uint32_t(code))) return emissions_[*at];
    auto taggings = parser_.taggings({code < parser_.words() ? code : -1, codes_.spellings[code], codes_.shares[code]});
    std::vector<Floats> rows;
    for (const latent::Earley& chart : charts_) retain(bytes_of(rows.emplace_back(chart.emissions(taggings))));
    emitted_.insert(uint32_t(code), int32_t(emissions_.size()));
    return emissions_.emplace_back(std::move(rows));
  }

  const std::vector<latent::Column>& columns_after(int32_t state) {
    if (!prefixes_[state].columns.empty()) return prefixes_[state].columns;
    std::vector<int32_t> path(prefixes_[state].length + 1);
    for (int32_t at = state; at; at = prefixes_[at].parent) path[prefixes_[at].length] = at;
    if (bytes_ > kKeptBytes) keep_only(path);
    for (size_t length = 0; length < path.size(); ++length)
      if (prefixes_[path[length]].columns.empty()) build({path.data(), length + 1});
    return prefixes_[state].columns;
  }

  void build(std::span<const int32_t> path) {
    checkpoint(bytes_ + bytes_of(prefixes_, prefixes_));
    Prefix& prefix = prefixes_[path.back()];
    std::vector<const latent::Column*> before(path.size() - 1);
    for (size_t index = 0; index < charts_.size(); ++index) {
      for (size_t length = 0; length < before.size(); ++length)
        before[length] = &prefixes_[path[length]].columns[index];
      if (before.empty()) {
        prefix.columns.push_back(charts_[index].first());
      } else {
        const Floats& word = emissions(prefix.code)[index];
        vectorized([&] { prefix.columns.push_back(charts_[index].next(before, word)); });
      }
      bytes_ += prefix.columns.back().bytes();
    }
    held_.push_back(path.back()), ++built_;
  }

  void keep_only(const std::vector<int32_t>& path) {
    std::erase_if(held_, [&](int32_t state) {
      Prefix& prefix = prefixes_[state];
      if (size_t(prefix.length) < path.size() && path[prefix.length] == state) return false;
      prefix.columns = std::vector<latent::Column>();
      return true;
    });
    bytes_ = 0;
  }

  const latent::Parser& parser_;
  Codes codes_;
  std::shared_ptr<const WordTable> words_;
  Scores weights_;
  Settings settings_;
  std::vector<latent::Earley> charts_;
  std::vector<Prefix> prefixes_;
  FlatMap<int32_t> numbers_;   // of a prefix, by its parent and its code
  std::vector<int32_t> held_;  // the prefixes that have columns
  FlatMap<int32_t> emitted_;
  std::vector<std::vector<Floats>> emissions_;
  size_t bytes_ = 0, built_ = 0;
};

}  // namespace pearl
