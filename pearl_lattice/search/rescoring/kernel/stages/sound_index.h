// The words that may be added to a lattice, by sound, and what mishearing a phone costs.
#pragma once

#include "search/kernel/chart/word_table.h"

namespace pearl {

// Pronunciations as a trie, so that a search's cost depends on its beam and hardly on the size of the vocabulary.
class SoundIndex {
 public:
  struct Node {
    int32_t phone = 0, depth = 0;
    int32_t first_child = 0, last_child = 0, first_word = 0, last_word = 0;
  };

  std::vector<Node> nodes{Node{}};
  std::vector<int32_t> words;
  int32_t phone_count;

  explicit SoundIndex(const WordTable& pronunciations) : phone_count(pronunciations.code_count()) {
    auto entries = pronunciations.entries;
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
        nodes.push_back(child), ranges.emplace_back(first, at);
      }
      nodes[node].last_word = int32_t(words.size()), nodes[node].last_child = int32_t(nodes.size());
    }
  }
};

// Costs in nats, by [heard][said]. The last row is for a phone that went unheard, the last column for one never said.
struct Confusions {
  int32_t phone_count;
  std::vector<float> costs;

  Confusions(std::vector<float> table, int32_t phones) : phone_count(phones), costs(std::move(table)) {
    require(phones > 0 && costs.size() == size_t(phones + 1) * (phones + 1), "the confusions are not square");
    for (float cost : costs) require(cost >= 0 && cost < 1e6, "a confusion's cost is out of range");
  }

  const float* row(int32_t phone) const { return costs.data() + phone * (phone_count + 1); }
};

}  // namespace pearl
