// Exchange clustering: each word in turn moves to the class that best predicts its contexts.
#pragma once

#include <span>

#include "kernel/require.h"

namespace pearl {

struct Contexts {
  std::vector<int32_t> offsets, context, count;  // a word's rows are from offsets[word] to offsets[word + 1]
};

// `n_log_n` is in whole numbers, for each count up to that of all contexts, so every processor chooses alike.
inline std::vector<int32_t> exchange(const Contexts& of, int32_t context_count, int32_t classes, int rounds,
                                     std::span<const int64_t> n_log_n) {
  require(!of.offsets.empty() && classes > 0 && of.count.size() == of.context.size(), "bad contexts");
  size_t words = of.offsets.size() - 1, all = 0;
  require_offsets(of.offsets, words, of.context.size(), "the contexts");
  require_range(of.context, 0, context_count, "a context");
  require_range(of.count, 1, n_log_n.size(), "a count");
  for (int32_t count : of.count) all += count;
  require(all < n_log_n.size(), "the table is too short");

  std::vector<int32_t> joint(size_t(context_count) * classes), sizes(classes), assigned(words, -1);
  std::vector<int64_t> gains(classes);
  auto put = [&](size_t word, int sign) {
    for (int32_t row = of.offsets[word]; row < of.offsets[word + 1]; ++row) {
      joint[size_t(of.context[row]) * classes + assigned[word]] += sign * of.count[row];
      sizes[assigned[word]] += sign * of.count[row];
    }
  };
  auto best_class = [&](size_t word) {
    std::ranges::fill(gains, 0);
    int32_t size = 0;
    for (int32_t row = of.offsets[word]; row < of.offsets[word + 1]; ++row) {
      const int32_t *shared = &joint[size_t(of.context[row]) * classes], count = of.count[row];
      for (int32_t each = 0; each < classes; ++each)
        gains[each] += n_log_n[shared[each] + count] - n_log_n[shared[each]];
      size += count;
    }
    for (int32_t each = 0; each < classes; ++each) gains[each] -= n_log_n[sizes[each] + size] - n_log_n[sizes[each]];
    return int32_t(std::ranges::max_element(gains) - gains.begin());
  };
  for (bool moved = true; moved && rounds--;) {
    moved = false;
    for (size_t word = 0; word < words; ++word) {
      if (assigned[word] >= 0) put(word, -1);
      int32_t best = best_class(word);
      moved |= best != assigned[word];
      assigned[word] = best;
      put(word, 1);
    }
  }
  return assigned;
}

}  // namespace pearl
