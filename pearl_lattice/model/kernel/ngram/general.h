// The trigram of general English. model/general_english.py describes its tables.
#pragma once

#include <span>
#include <string_view>

#include "kernel/log_space.h"
#include "kernel/require.h"
#include "kernel/sorted.h"

namespace pearl {

// Sorted lines, searched where they lie.
class Lines {
 public:
  // The text begins and ends with a newline.
  explicit Lines(std::string_view text) : text_(text) {
    for (size_t at = text.find('\n'); at + 1 < text.size() && at != text.npos; at = text.find('\n', at + 1))
      starts_.push_back(uint32_t(at + 1));
  }

  size_t size() const { return starts_.size(); }

  // The number of the first line that begins with `key`, or -1.
  int32_t find(std::string_view key) const {
    auto found = std::ranges::lower_bound(starts_, key, {}, [&](uint32_t at) { return text_.substr(at, key.size()); });
    return found != starts_.end() && text_.substr(*found).starts_with(key) ? int32_t(found - starts_.begin()) : -1;
  }

  std::string_view operator[](size_t line) const {
    std::string_view rest = text_.substr(starts_.at(line));
    return rest.substr(0, rest.find('\n'));
  }

 private:
  std::string_view text_;
  std::vector<uint32_t> starts_;
};

struct GeneralTrigram {
  static constexpr int32_t kStart = 1, kEnd = 2;
  static constexpr uint8_t kNoUnigram = 255;

  int id_bits;
  double step_nats, frequency_share;
  std::span<const uint8_t> frequencies, unigrams, bigrams, trigrams;
  std::span<const int8_t> unigram_backoffs, bigram_backoffs;
  std::span<const int64_t> bigram_keys, trigram_keys;

  struct State {
    int32_t last = kStart, bigram = -1;
  };

  void check() const {
    require(frequencies.size() > kEnd && unigrams.size() == frequencies.size() &&
                unigram_backoffs.size() == unigrams.size() && bigrams.size() == bigram_keys.size() &&
                bigram_backoffs.size() == bigrams.size() && trigrams.size() == trigram_keys.size(),
            "columns differ in length");
  }

  double step(State& state, int32_t id) const {
    require(id >= 0 && size_t(id) < unigrams.size(), "no such word");
    int32_t bigram = find(bigram_keys, state.last, id);
    int steps = bigram >= 0 ? bigrams[bigram] : unigram_backoffs[state.last] + unigrams[id];
    if (state.bigram >= 0) {
      int32_t trigram = find(trigram_keys, state.bigram, id);
      steps = trigram >= 0 ? trigrams[trigram] : steps + bigram_backoffs[state.bigram];
    }
    state = {id, bigram};
    // A word that the trigram lacks has nothing to share its frequency with.
    double share = unigrams[id] == kNoUnigram ? 0 : std::log(frequency_share);
    return log_add(std::log(1 - frequency_share) - step_nats * steps, share - step_nats * frequencies[id]);
  }

 private:
  int32_t find(std::span<const int64_t> keys, int64_t context, int32_t id) const {
    return find_sorted(keys, 0, int32_t(keys.size()), context << id_bits | id);
  }
};

}  // namespace pearl
