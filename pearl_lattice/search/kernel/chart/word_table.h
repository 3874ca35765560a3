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

  // Words that are not here are looked for in `shared`.
  WordTable(int32_t code_count, std::shared_ptr<const WordTable> shared)
      : code_count_(code_count), shared_(std::move(shared)) {
    require(!shared_ || shared_->code_count_ == code_count, "word tables do not match");
  }

  // There is a record for each of `words`: a score (a float's bits), a count, then that many codes below `code_count`.
  // No entry that was handed out before is good afterwards.
  void add(const std::vector<int32_t>& words, std::span<const int32_t> records) {
    size_t at = records_.size();
    records_.insert(records_.end(), records.begin(), records.end());
    for (int32_t word : words) {
      require(at + 2 <= records_.size() && uint32_t(records_[at + 1]) <= records_.size() - at - 2, "bad record");
      for (int32_t code : entry(at).codes) require(code >= 0 && code < code_count_, "a word's code is out of range");
      starts_.insert(uint32_t(word), int32_t(at));
      added_.emplace_back(word, at);
      at += 2 + records_[at + 1];
    }
  }

  // Each with its word, which may come again.
  std::vector<std::pair<Entry, int32_t>> entries() const {
    std::vector<std::pair<Entry, int32_t>> all;
    for (auto [word, at] : added_) all.emplace_back(entry(at), word);
    return all;
  }

  bool has(int32_t word) const { return starts_.find(uint32_t(word)) || (shared_ && shared_->has(word)); }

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
  std::vector<std::pair<int32_t, int32_t>> added_;  // a word, and where its record starts
};

}  // namespace pearl
