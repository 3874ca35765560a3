// An inverted index of short runs of letters and sounds. Forms that share many with a query are aligned with it.
#pragma once

#include <numeric>

#include "kernel/budget.h"
#include "likeness.h"

namespace pearl::nearest {

struct Match {
  int32_t query, form;
  float score;
};

class Index {
 public:
  // `kinds` gives each phone a number, which it shares with those that it is most often taken for.
  Index(std::vector<Form> forms, std::vector<int32_t> kinds)
      : gram_mask_((1 << kSymbolBits * (forms.size() < kManyForms ? 2 : 3)) - 1),
        kinds_(std::move(kinds)),
        numbers_(forms.size()),
        offsets_(3 * (gram_mask_ + 1) + 1) {
    require(kinds_.size() == kSymbols, "a phone has no kind");
    require_range(kinds_, 0, kEdge, "a kind of phone");
    std::iota(numbers_.begin(), numbers_.end(), 0);
    std::ranges::stable_sort(numbers_, {}, [&](int32_t number) { return length(forms[number]); });
    std::vector<uint32_t> all;
    for (int32_t number : numbers_) {
      checkpoint(2 * bytes_of(all));
      forms_.push_back(std::move(forms[number]));
      std::vector<uint32_t> grams = grams_of(forms_.back());
      all.insert(all.end(), grams.begin(), grams.end());
      sizes_.push_back(uint16_t(grams.size()));
      ++shorter_[length(forms_.back()) + 1];
    }
    std::partial_sum(shorter_.begin(), shorter_.end(), shorter_.begin());
    for (uint32_t gram : all) ++offsets_[gram + 1];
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
      checkpoint(bytes_of(all, columns));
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
  static constexpr int kSymbolBits = 6, kEdge = (1 << kSymbolBits) - 1;
  // A gram is two symbols. From here on it is three: pairs would be too slow, and only a near match could be trusted.
  static constexpr size_t kManyForms = 30'000;
  static constexpr int kMostPosted = 2500;  // a gram that more forms have says little, and costs most
  // What a form must share of the grams of both. Long ones share more by chance.
  static constexpr float kLeastShare = 0.25f, kSharePerGram = 0.0065f, kMostShare = 0.45f;

  static size_t length(const Form& form) { return form.letters.size() + form.phones.size(); }

  static void keep_best(std::vector<Match>& matches, size_t count) {
    auto end = matches.begin() + std::min(count, matches.size());
    std::ranges::partial_sort(matches, end, {}, [](const Match& match) { return std::pair(-match.score, match.form); });
    matches.erase(end, matches.end());
  }

  // Runs of letters, of phones and of kinds of phone, with the edges of the form. Each gram counts once.
  std::vector<uint32_t> grams_of(const Form& form) const {
    std::vector<uint32_t> grams;
    auto add = [&](std::string_view symbols, uint32_t layer, auto code) {
      uint32_t run = gram_mask_;
      for (size_t at = 0; at <= symbols.size() && !symbols.empty(); ++at) {
        run = (run << kSymbolBits | (at < symbols.size() ? code(symbols[at]) : kEdge)) & gram_mask_;
        grams.push_back(layer * (gram_mask_ + 1) + run);
      }
    };
    add(form.letters, 0, [](int letter) { return letter % kEdge; });
    add(form.phones, 1, [](int phone) { return phone % kEdge; });
    add(form.phones, 2, [&](int phone) { return kinds_[phone]; });
    std::ranges::sort(grams);
    grams.erase(std::ranges::unique(grams).begin(), grams.end());
    return grams;
  }

  // Forms lie in the order of their lengths, so those of a fit length are one run of each posting list.
  void shortlist(const Form& query, std::vector<uint16_t>& shared, std::vector<Match>& found) const {
    auto bound = [&](size_t size) { return shorter_[std::min(size, shorter_.size() - 1)]; };
    int32_t first = bound(length(query) * 5 / 9), last = bound(length(query) * 9 / 5 + 2);
    std::vector<uint32_t> grams = grams_of(query);
    std::erase_if(grams, [&](uint32_t gram) { return offsets_[gram + 1] - offsets_[gram] > kMostPosted; });
    float size = float(grams.size());
    float least = std::clamp(size * kSharePerGram, kLeastShare, kMostShare);
    int enough = std::max(int(least * size * 0.8f), 1);  // for the shortest of those forms
    for (uint32_t gram : grams) {
      auto end = postings_.begin() + offsets_[gram + 1];
      for (auto at = std::lower_bound(postings_.begin() + offsets_[gram], end, first); at != end && *at < last; ++at)
        if (++shared[*at] == enough) found.push_back({0, *at, 0.f});
    }
    for (Match& match : found) match.score = 2.f * shared[match.form] / (size + sizes_[match.form]);
    std::erase_if(found, [&](const Match& match) { return match.score < least; });
    std::fill(shared.begin() + first, shared.begin() + last, 0);
  }

  uint32_t gram_mask_;
  std::vector<int32_t> kinds_, numbers_;  // the second has each form's place as it was given
  std::vector<Form> forms_;
  std::vector<uint16_t> sizes_;
  std::vector<int32_t> offsets_, postings_;
  std::array<int32_t, 2 * kLongest + 2> shorter_{};  // for each length, how many forms are shorter
};

}  // namespace pearl::nearest
