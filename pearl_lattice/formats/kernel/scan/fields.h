// Lines, numbers and words out of bytes that nobody vouches for.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>

namespace pearl {

using Text = std::string_view;
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

// Reaches Python as `Fault("LINE:cause")`. Lines count from 0.
struct Fault : std::runtime_error {
  Fault(int32_t line, const std::string& cause) : std::runtime_error(std::to_string(line) + ":" + cause) {}
};

inline bool is_space(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

inline std::string quoted(Text text) {
  std::string shown = "'";
  for (char letter : text.substr(0, 40)) shown += letter >= ' ' && letter <= '~' ? letter : '?';
  return shown + (text.size() > 40 ? "...'" : "'");
}

inline void skip_space(Text& text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
}

// Removes and returns what comes before the next `mark`, or everything.
inline Text take_until(Text& text, char mark) {
  size_t end = text.find(mark);
  Text taken = text.substr(0, end);
  text.remove_prefix(end == Text::npos ? text.size() : end + 1);
  return taken;
}

inline Text take_token(Text& text) {
  skip_space(text);
  size_t size = 0;
  while (size < text.size() && !is_space(text[size])) ++size;
  Text token = text.substr(0, size);
  text.remove_prefix(size);
  return token;
}

// Removes an id from the front if it is short and plain. Anything else is for `to_id`.
inline bool take_plain(Text& text, int32_t& id) {
  size_t size = 0;
  for (id = 0; size < text.size() && size < 9 && text[size] >= '0' && text[size] <= '9'; ++size)
    id = 10 * id + (text[size] - '0');
  if (!size || (size < text.size() && !is_space(text[size]))) return false;
  text.remove_prefix(size);
  return true;
}

// Removes a number from the front if it is well formed. Anything else is for `to_number`.
inline bool take_plain([[maybe_unused]] Text& text, [[maybe_unused]] double& value) {
#ifdef __cpp_lib_to_chars
  auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || std::isnan(value) || (end != text.data() + text.size() && !is_space(*end))) return false;
  text.remove_prefix(end - text.data());
  return true;
#else
  return false;
#endif
}

inline int32_t to_id(Text text, int32_t line) {
  int32_t id = -1;
  auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), id);
  // The top of the range is left free for the nodes that readers add.
  if (error != std::errc() || end != text.data() + text.size() || id < 0 || id > 2'000'000'000)
    throw Fault(line, quoted(text) + " is not a whole number from 0 to 2,000,000,000");
  return id;
}

inline double to_number(Text text, int32_t line) {
  double value = kMissing;
  if (Text rest = text; take_plain(rest, value) && rest.empty()) return value;
  std::string copy(text);  // strtod takes a plus sign, and rounds what is out of range to zero or infinity
  char* stop = nullptr;
  value = std::strtod(copy.c_str(), &stop);
  if (std::isnan(value) || text == "BadNumber")
    throw Fault(line, "the value " + quoted(text) + " is NaN, not a number");
  if (copy.empty() || stop != copy.c_str() + copy.size()) throw Fault(line, quoted(text) + " is not a number");
  return value;
}

// Numbers each spelling. The views must outlive it.
class Spellings {
 public:
  int32_t number(Text spelling) {
    auto [found, fresh] = numbers_.try_emplace(spelling, int32_t(numbers_.size()));
    if (fresh) joined.append(spelling).push_back('\n');
    return found->second;
  }

  std::string joined;  // each is followed by a newline

 private:
  std::unordered_map<Text, int32_t> numbers_;
};

}  // namespace pearl
