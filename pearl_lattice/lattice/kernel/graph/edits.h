// The fewest edits between two strings of words.
#pragma once

#include "paths.h"

namespace pearl {

// Only cells near the diagonal are filled, and the band is widened until it holds the best way (Ukkonen, 1985).
class Edits {
 public:
  Edits(const WordString& a, const WordString& b) : a_(a), b_(b) {
    size_t a_end = a.size(), b_end = b.size();
    while (first_ < a_end && first_ < b_end && a[first_] == b[first_]) ++first_;
    while (first_ < a_end && first_ < b_end && a[a_end - 1] == b[b_end - 1]) --a_end, --b_end;
    rows_ = int32_t(a_end - first_), columns_ = int32_t(b_end - first_);
    for (band_ = std::max(std::abs(rows_ - columns_), kFirstBand); fill() > band_ && band_ < kFar;) band_ *= kGrowth;
  }

  int32_t count() const { return cell(rows_, columns_); }

  // For each word of `a`, its place in `b`, or kNone if it is edited.
  std::vector<int32_t> kept() const {
    std::vector<int32_t> kept(a_.size(), kNone);
    for (size_t word = 0; word < first_; ++word) kept[word] = int32_t(word);
    for (size_t word = first_ + rows_; word < a_.size(); ++word) kept[word] = int32_t(word) - rows_ + columns_;
    // Among equally short ways, a gap goes before a substitution, which keeps more words in place.
    for (int32_t row = rows_, column = columns_; row && column;) {
      if (!differ(row, column)) --row, --column, kept[first_ + row] = int32_t(first_) + column;
      else if (cell(row, column) == cell(row - 1, column) + 1) --row;
      else if (cell(row, column) == cell(row, column - 1) + 1) --column;
      else --row, --column;
    }
    return kept;
  }

 private:
  static constexpr int32_t kFirstBand = 8, kGrowth = 4, kFar = UINT16_MAX, kRowsBetweenChecks = 256;

  int differ(int32_t row, int32_t column) const { return a_[first_ + row - 1] != b_[first_ + column - 1]; }
  size_t place(int32_t row, int32_t column) const { return row * width_ + column - std::max(row - band_, 0); }
  int32_t cell(int32_t row, int32_t column) const {
    return std::abs(row - column) > band_ ? kFar : table_[place(row, column)];
  }

  int32_t fill() {
    width_ = std::min(2 * band_, columns_) + 1;
    if (rows_ > kRowsBetweenChecks) checkpoint((rows_ + 1) * width_ * sizeof(uint16_t));
    table_.resize((rows_ + 1) * width_);
    for (int32_t row = 0; row <= rows_; ++row) {
      if ((row + 1) % kRowsBetweenChecks == 0) checkpoint();
      for (int32_t column = std::max(row - band_, 0); column <= std::min(row + band_, columns_); ++column) {
        int32_t edits = !row || !column ? row + column
                                        : std::min({cell(row - 1, column) + 1, cell(row, column - 1) + 1,
                                                    cell(row - 1, column - 1) + differ(row, column)});
        table_[place(row, column)] = uint16_t(std::min(edits, kFar));
      }
    }
    return count();
  }

  const WordString &a_, &b_;
  size_t first_ = 0, width_ = 0;
  int32_t rows_, columns_, band_;
  std::vector<uint16_t> table_;
};

}  // namespace pearl
