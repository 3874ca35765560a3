// The words that may be added to a lattice, by sound, and what mishearing a phone costs.
#pragma once

#include "expansion.h"

namespace pearl {

constexpr int32_t kPhoneBits = 64;

// Pronunciations as a trie, so that a search's cost depends on its beam and hardly on the size of the vocabulary.
class SoundIndex {
 public:
  struct Node {
    int32_t phone = 0, depth = 0;
    int32_t first_child = 0, last_child = 0, first_word = 0, last_word = 0;
    uint64_t children = 0;  // a bit for the phone of each, as far as there are bits
  };

  std::vector<Node> nodes{Node{}};
  std::vector<int32_t> words;
  std::vector<NgramSource::Unigram> unigrams;  // beside them, since finding each by its id misses the cache thrice
  int32_t phone_count;

  SoundIndex(const WordTable& pronunciations, const NgramSource& guide) : phone_count(pronunciations.code_count()) {
    auto entries = pronunciations.entries();
    std::erase_if(entries, [](const auto& entry) { return entry.first.codes.empty(); });
    std::ranges::stable_sort(entries, [](const auto& a, const auto& b) {
      return std::ranges::lexicographical_compare(a.first.codes, b.first.codes);
    });
    std::vector<std::pair<size_t, size_t>> ranges{{0, entries.size()}};
    for (size_t node = 0; node < nodes.size(); ++node) {
      auto [at, stop] = ranges[node];
      size_t depth = nodes[node].depth;
      nodes[node].first_word = int32_t(words.size()), nodes[node].first_child = int32_t(nodes.size());
      for (; at < stop && entries[at].first.codes.size() == depth; ++at) words.push_back(entries[at].second);
      while (at < stop) {
        size_t first = at;
        Node child{entries[at].first.codes[depth], int32_t(depth) + 1};
        while (at < stop && entries[at].first.codes[depth] == child.phone) ++at;
        if (child.phone < kPhoneBits) nodes[node].children |= 1ULL << child.phone;
        nodes.push_back(child), ranges.emplace_back(first, at);
      }
      nodes[node].last_word = int32_t(words.size()), nodes[node].last_child = int32_t(nodes.size());
    }
    for (int32_t word : words) unigrams.push_back(guide.unigram(word));
  }
};

// Costs in nats, by [heard][said]. The last row is for a phone that went unheard, the last column for one never said.
struct Confusions {
  int32_t phone_count;
  std::vector<float> costs;

  Confusions(std::vector<float> table, int32_t phones) : phone_count(phones), costs(std::move(table)) {
    require(phones > 0 && costs.size() == size_t(phones + 1) * (phones + 1), "the confusions are not square");
    for (float cost : costs) require(cost >= 0 && cost < 1e6, "a confusion's cost is out of range");
    within_.resize(size_t(phones + 1) * kSteps);
    for (int32_t heard = 0; heard <= phones; ++heard)
      for (int32_t said = 0; said < std::min(phones, kPhoneBits); ++said)
        for (int step = step_of(row(heard)[said] - kRoundingNats); step < kSteps; ++step)
          within_[heard * kSteps + step] |= 1ULL << said;
  }

  // A bit for each phone that may be heard so for at most `nats`, and for a few that cost a little more.
  uint64_t within(int32_t heard, float nats) const { return within_[heard * kSteps + step_of(nats)]; }

  const float* row(int32_t phone) const { return costs.data() + phone * (phone_count + 1); }

 private:
  static constexpr int kSteps = 128;
  static constexpr float kStepsPerNat = 8, kRoundingNats = 1e-3f;

  static int step_of(float nats) { return int(std::clamp(nats * kStepsPerNat, 0.0f, kSteps - 1.0f)); }

  std::vector<uint64_t> within_;
};

}  // namespace pearl
