// What each word means to one source: its tokens, classes or phones, and a score of its own.
#pragma once

#include <bit>
#include <memory>
#include <span>

#include "kernel/flat_map.h"
#include "kernel/require.h"

namespace pearl {

class WordTable {
 public:
  struct Entry {
    std::span<const int32_t> codes;
    double score = 0;
  };

  std::vector<std::pair<Entry, int32_t>> entries;  // each with its word, which may come again

  // There is a record for each of `words`: a score (a float's bits), a count, then that many codes below `code_count`.
  // Words that are not here are looked for in `shared`.
  WordTable(const std::vector<int32_t>& words, std::vector<int32_t> records, int32_t code_count,
            std::shared_ptr<const WordTable> shared)
      : records_(std::move(records)), code_count_(code_count), shared_(std::move(shared)) {
    require(!shared_ || shared_->code_count_ == code_count, "word tables do not match");
    size_t at = 0;
    for (int32_t word : words) {
      require(at + 2 <= records_.size() && uint32_t(records_[at + 1]) <= records_.size() - at - 2, "bad record");
      for (int32_t code : entry(at).codes) require(code >= 0 && code < code_count, "a word's code is out of range");
      starts_.insert(uint32_t(word), int32_t(at));
      entries.emplace_back(entry(at), word);
      at += 2 + records_[at + 1];
    }
  }
  WordTable(const WordTable&) = delete;  // `entries` point into `records_`

  Entry operator[](int32_t word) const {
    if (const int32_t* at = starts_.find(uint32_t(word))) return entry(*at);
    return shared_ ? (*shared_)[word] : Entry{};
  }

  int32_t code_count() const { return code_count_; }

 private:
  Entry entry(size_t at) const {
    return {{records_.data() + at + 2, size_t(records_[at + 1])}, std::bit_cast<float>(records_[at])};
  }

  std::vector<int32_t> records_;
  int32_t code_count_;
  std::shared_ptr<const WordTable> shared_;
  FlatMap<int32_t> starts_;
};

}  // namespace pearl
