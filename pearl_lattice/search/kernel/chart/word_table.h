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

  // Each record is: word id, score (a float's bits), count, then that many codes below `code_count`.
  // Words that are not here are looked for in `shared`.
  WordTable(std::vector<int32_t> records, int32_t code_count, std::shared_ptr<const WordTable> shared)
      : records_(std::move(records)), code_count_(code_count), shared_(std::move(shared)) {
    require(!shared_ || shared_->code_count_ == code_count, "word tables do not match");
    for (size_t at = 0; at < records_.size(); at += 3 + records_[at + 2]) {
      require(at + 3 <= records_.size() && size_t(uint32_t(records_[at + 2])) <= records_.size() - at - 3, "bad record");
      for (int32_t code : entry(at).codes) require(code >= 0 && code < code_count, "a word's code is out of range");
      starts_.insert(uint32_t(records_[at]), int32_t(at));
    }
  }

  Entry operator[](int32_t word) const {
    if (const int32_t* at = starts_.find(uint32_t(word))) return entry(*at);
    return shared_ ? (*shared_)[word] : Entry{};
  }

  int32_t code_count() const { return code_count_; }

  // Every record, repeats of a word included.
  template <class Visit>
  void each(Visit visit) const {
    for (size_t at = 0; at < records_.size(); at += 3 + records_[at + 2]) visit(records_[at], entry(at));
  }

 private:
  Entry entry(size_t at) const {
    return {{records_.data() + at + 3, size_t(records_[at + 2])}, std::bit_cast<float>(records_[at + 1])};
  }

  std::vector<int32_t> records_;
  int32_t code_count_;
  std::shared_ptr<const WordTable> shared_;
  FlatMap<int32_t> starts_;
};

}  // namespace pearl
