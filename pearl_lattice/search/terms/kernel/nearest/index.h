// An inverted index of short runs of letters and sounds. Forms that share many with a query are aligned with it.
#pragma once

#include <bitset>
#include <numeric>

#include "likeness.h"

namespace pearl::nearest {

struct Match {
  int32_t query, form;
  float score;
};

class Index {
 public:
  // `kinds` gives each phone a number under 16, which it shares with those that it is most often taken for.
  Index(std::vector<Form> forms, std::vector<int32_t> kinds) : kinds_(std::move(kinds)), numbers_(forms.size()) {
    require(kinds_.size() == kSymbols, "a phone has no kind");
    require_range(kinds_, 0, kKinds, "a kind of phone");
    std::iota(numbers_.begin(), numbers_.end(), 0);
    std::ranges::stable_sort(numbers_, {}, [&](int32_t number) { return length(forms[number]); });
    std::vector<uint16_t> all;
    for (int32_t number : numbers_) {
      forms_.push_back(std::move(forms[number]));
      size_t before = all.size();
      add_grams(forms_.back(), all);
      sizes_.push_back(uint16_t(all.size() - before));
    }
    for (uint16_t gram : all) ++offsets_[gram + 1];
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    std::vector<int32_t> next = offsets_;
    postings_.resize(all.size());
    for (size_t form = 0, at = 0; form < forms_.size(); ++form)
      for (size_t end = at + sizes_[form]; at < end; ++at) postings_[next[all[at]]++] = int32_t(form);
  }

  // For each query, the best `kept` of the `aligned` forms that share most with it, if they score `least` or more.
  std::vector<Match> nearest(const std::vector<Form>& queries, const Likeness& likeness, size_t aligned, size_t kept,
                             float least, std::vector<float>& columns) const {
    std::vector<Match> all, found;
    std::vector<uint16_t> shared(forms_.size());
    for (size_t query = 0; query < queries.size(); ++query) {
      found.clear();
      shortlist(queries[query], shared, found);
      keep_best(found, aligned);
      for (Match& match : found) match.score = likeness.score(queries[query], forms_[match.form]);
      std::erase_if(found, [&](const Match& match) { return match.score < least; });
      keep_best(found, kept);
      for (const Match& match : found) {
        likeness.describe(queries[query], forms_[match.form], columns);
        all.push_back({int32_t(query), numbers_[match.form], match.score});
      }
    }
    return all;
  }

 private:
  static constexpr int kKinds = 15, kGrams = 1 << 13;
  static constexpr float kLeastShare = 0.25f;  // of the grams of both

  static size_t length(const Form& form) { return form.letters.size() + form.phones.size(); }

  static void keep_best(std::vector<Match>& matches, size_t count) {
    auto end = matches.begin() + std::min(count, matches.size());
    std::ranges::partial_sort(matches, end, {}, [](const Match& match) { return std::pair(-match.score, match.form); });
    matches.erase(end, matches.end());
  }

  // Pairs of letters, of phones and of kinds of phone, with the edges of the form. Each gram counts once.
  void add_grams(const Form& form, std::vector<uint16_t>& grams) const {
    std::bitset<kGrams> seen;
    auto pairs = [&](std::string_view symbols, int base, int edge, auto code) {
      int last = edge;
      for (size_t at = 0; at <= symbols.size() && !symbols.empty(); ++at) {
        int next = at < symbols.size() ? code(symbols[at]) : edge;
        uint16_t gram = uint16_t(base + (edge + 1) * std::exchange(last, next) + next);
        if (!seen[gram]) seen.set(gram), grams.push_back(gram);
      }
    };
    pairs(form.letters, 0, 61, [](int letter) { return letter % 61; });
    pairs(form.phones, 62 * 62, 61, [](int phone) { return phone % 61; });
    pairs(form.phones, 2 * 62 * 62, kKinds, [&](int phone) { return kinds_[phone]; });
  }

  // Forms lie in the order of their lengths, so those of a fit length are one run of each posting list.
  void shortlist(const Form& query, std::vector<uint16_t>& shared, std::vector<Match>& found) const {
    auto bound = [&](size_t size) {
      return int32_t(std::ranges::lower_bound(forms_, size, {}, length) - forms_.begin());
    };
    int32_t first = bound(length(query) * 5 / 9), last = bound(length(query) * 9 / 5 + 2);
    std::vector<uint16_t> grams;
    add_grams(query, grams);
    for (uint16_t gram : grams) {
      auto end = postings_.begin() + offsets_[gram + 1];
      for (auto at = std::lower_bound(postings_.begin() + offsets_[gram], end, first); at != end && *at < last; ++at)
        ++shared[*at];
    }
    float size = float(grams.size()), least = kLeastShare;
    for (int32_t form = first; form < last; ++form) {
      if (2.f * shared[form] < least * (size + sizes_[form])) continue;
      found.push_back({0, form, 2.f * shared[form] / (size + sizes_[form])});
      if (found.size() < 2 * kMostListed) continue;
      keep_best(found, kMostListed);
      least = found.back().score;
    }
    std::fill(shared.begin() + first, shared.begin() + last, 0);
  }

  static constexpr size_t kMostListed = 64;

  std::vector<int32_t> kinds_, numbers_;  // the second has each form's place as it was given
  std::vector<Form> forms_;
  std::vector<uint16_t> sizes_;
  std::vector<int32_t> offsets_ = std::vector<int32_t>(kGrams + 1), postings_;
};

}  // namespace pearl::nearest
