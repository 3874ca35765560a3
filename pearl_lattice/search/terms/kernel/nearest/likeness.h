// How alike two forms are: the log odds that one was written for the other, against chance.
#pragma once

#include "speller.h"

namespace pearl::nearest {

// Log odds by [heard, said], where either may be kGap.
class Odds {
 public:
  explicit Odds(std::vector<float> table) : table_(std::move(table)) {
    require(table_.size() == kSymbols * kSymbols, "a table of odds has the wrong size");
    require_finite(table_, "a table of odds");
  }

  // Of the best alignment.
  float score(std::string_view heard, std::string_view said) const {
    std::array<float, kLongest + 1> row;
    const float* unheard = &table_[kGap * kSymbols];
    row[0] = 0;
    for (size_t at = 0; at < said.size(); ++at) row[at + 1] = row[at] + unheard[int(said[at])];
    for (char symbol : heard) {
      const float* odds = &table_[symbol * kSymbols];
      float diagonal = row[0];
      row[0] += odds[kGap];
      for (size_t at = 0; at < said.size(); ++at) {
        int other = said[at];
        float best = std::max(diagonal + odds[other], row[at + 1] + odds[kGap]);
        diagonal = std::exchange(row[at + 1], std::max(best, row[at] + unheard[other]));
      }
    }
    return row[said.size()];
  }

  float perfect(std::string_view said) const {
    float total = 0;
    for (char symbol : said) total += table_[symbol * (kSymbols + 1)];
    return total;
  }

 private:
  std::vector<float> table_;
};

inline int edits(std::string_view heard, std::string_view said) {
  std::array<int, kLongest + 1> row;
  for (size_t at = 0; at <= said.size(); ++at) row[at] = int(at);
  for (char symbol : heard) {
    int diagonal = row[0]++;
    for (size_t at = 0; at < said.size(); ++at)
      diagonal = std::exchange(row[at + 1], std::min({diagonal + (symbol != said[at]), row[at + 1] + 1, row[at] + 1}));
  }
  return row[said.size()];
}

struct Likeness {
  Odds phones, letters;

  float score(const Form& heard, const Form& said) const {
    float odds = phones.score(heard.phones, said.phones);
    return odds < kHopeless ? odds : odds + letters.score(heard.letters, said.letters);
  }

  // The columns that likeness.py names.
  void describe(const Form& heard, const Form& said, std::vector<float>& columns) const {
    describe(phones, heard.phones, said.phones, columns);
    describe(letters, heard.letters, said.letters, columns);
  }

 private:
  static constexpr float kHopeless = -3;  // in phones, which the letters will not make up for

  static void describe(const Odds& odds, std::string_view heard, std::string_view said, std::vector<float>& columns) {
    auto head = std::ranges::mismatch(heard, said).in1 - heard.begin();
    auto tail = std::mismatch(heard.rbegin(), heard.rend(), said.rbegin(), said.rend()).first - heard.rbegin();
    columns.insert(columns.end(), {odds.score(heard, said), odds.perfect(said), float(edits(heard, said)),
                                   float(heard.size()), float(said.size()), float(head), float(tail)});
  }
};

}  // namespace pearl::nearest
