// Words as letters and phones. It follows model/pronunciations.py, which is too slow for a list sent with a request.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <string_view>

#include "kernel/flat_map.h"
#include "kernel/require.h"

namespace pearl::nearest {

constexpr int kSymbols = 128, kGap = kSymbols - 1;
constexpr size_t kLongest = 120;  // symbols of a form; the rest are not compared

// A letter is 0 to 25, and a phone is its place in PHONES. Any other letter is hashed past both, and is its own sound.
struct Form {
  std::string letters, phones;
};

class Speller {
 public:
  // `lines` and `rules` are those of the built-in dictionary, whose phones are the characters from `first_code` up.
  Speller(std::string lines, const std::map<std::string, std::string>& rules, int first_code)
      : lines_(std::move(lines)), first_code_(first_code) {
    for (size_t start = 0, end; (end = lines_.find('\n', start)) != lines_.npos; start = end + 1)
      if (size_t space = lines_.find(' ', start); space < end)
        entries_.insert(hash(view(start, space)), uint32_t(space + 1));
    for (const auto& [context, sounds] : rules) {
      require(context.size() <= 8 && sounds.size() <= 2, "a letter's rule is too long");
      rules_.insert(packed(context), {sounds.empty() ? '\0' : sounds[0], sounds.size() < 2 ? '\0' : sounds[1]});
    }
  }

  using Own = std::map<std::string, std::string, std::less<>>;  // the user's dictionary

  // `text` is folded words with a space between them.
  Form form(std::string_view text, const Own& own, bool by_rule) const {
    Form form;
    for (size_t start = 0; start < text.size() && form.letters.size() < kLongest;) {
      size_t end = std::min(text.find(' ', start), text.size()), before = form.letters.size();
      std::string_view word = text.substr(start, std::min(end - start, 4 * kLongest));
      bool is_latin = spell(word, form.letters);
      if (auto found = own.find(word); found != own.end()) form.phones += found->second;
      else if (is_latin) sound(word, by_rule && word.size() > kShortWord, form.phones);
      else form.phones += form.letters.substr(before);
      start = end + 1;
    }
    for (std::string* symbols : {&form.letters, &form.phones}) symbols->resize(std::min(symbols->size(), kLongest));
    return form;
  }

 private:
  static constexpr std::array<std::pair<int, int>, 6> kWindows{{{2, 3}, {2, 2}, {1, 2}, {1, 1}, {0, 1}, {0, 0}}};
  static constexpr int kFirstHashed = 40;
  static constexpr size_t kShortWord = 3;  // the rules know little of these

  static uint64_t packed(std::string_view text) {
    uint64_t key = 0;
    for (char letter : text) key = key << 8 | uint8_t(letter);
    return key;
  }

  static uint64_t hash(std::string_view text) {
    uint64_t key = 0;
    for (size_t at = 0; at < text.size(); at += 8) key = mix(key, packed(text.substr(at, 8)));
    return key;
  }

  std::string_view view(size_t start, size_t end) const { return std::string_view(lines_).substr(start, end - start); }

  static bool spell(std::string_view word, std::string& letters) {
    bool is_latin = true;
    for (size_t at = 0, size; at < word.size(); at += size) {
      uint8_t lead = uint8_t(word[at]);
      size = lead < 0xC0 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
      if (lead >= 'a' && lead <= 'z') {
        letters += char(lead - 'a');
      } else if (lead != '.' && lead != '\'') {
        letters += char(kFirstHashed + packed(word.substr(at, size)) % (kGap - kFirstHashed));
        is_latin = false;
      }
    }
    return is_latin;
  }

  void add(char code, std::string& phones) const {
    if (code) phones += char((code - first_code_) & kGap);
  }

  bool look_up(std::string_view word, std::string& phones) const {
    const uint32_t* start = entries_.find(hash(word));
    if (!start) return false;
    for (size_t at = *start; lines_[at] != ' ' && lines_[at] != '\n'; ++at) add(lines_[at], phones);
    return true;
  }

  void sound(std::string_view word, bool by_rule, std::string& phones) const {
    if (!by_rule && look_up(word, phones)) return;
    if (word.find_first_of("aeiouy") == word.npos) {
      for (char letter : word) look_up(std::string{letter, '.'}, phones);
      return;
    }
    // An ending leaves the sound of a known stem as it is.
    size_t ending = word.ends_with("'s") ? 2 : word.ends_with('s') && word.size() > 4;
    bool has_stem = ending && !by_rule && look_up(word.substr(0, word.size() - ending), phones);
    std::string padded = "##" + std::string(word) + "###";
    for (size_t at = has_stem ? word.size() - 1 : 0; at < word.size(); ++at)
      for (auto [before, after] : kWindows)
        if (auto* rule = rules_.find(packed(std::string_view(padded).substr(at + 2 - before, before + after + 1)))) {
          for (char code : *rule) add(code, phones);
          break;
        }
  }

  std::string lines_;
  int first_code_;
  FlatMap<uint32_t> entries_;  // from a word's hash to its first pronunciation
  FlatMap<std::array<char, 2>> rules_;
};

}  // namespace pearl::nearest
