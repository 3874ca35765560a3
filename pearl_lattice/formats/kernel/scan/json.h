// Finds where one JSON value ends in a growing buffer, so that messages are answered as they arrive and a damaged one
// does not take the next with it. Python's single quotes count as quotes.
#pragma once

#include "fields.h"

namespace pearl {

class JsonExtent {
 public:
  // The size of the object or list that opens the buffer, or 0 if more is needed.
  size_t advance(Text buffer) {
    for (; position_ < buffer.size(); ++position_) {
      char letter = buffer[position_];
      if (position_ && buffer[position_ - 1] == '\n' && letter == '{' && opens_message(buffer)) return position_;
      if (quote_) {
        if (letter == '\n' || (letter == quote_ && !escaped_)) quote_ = 0;
        values += letter == ' ';  // a string may hold any number of words
        escaped_ = letter == '\\' && !escaped_;
      } else if (letter == '"' || letter == '\'') {
        quote_ = letter;
      } else if (letter == '{' || letter == '[') {
        ++depth_, ++values;
      } else if (letter == '}' || letter == ']') {
        if (--depth_ <= 0) return position_ + 1;
      } else if (letter == ',') {
        ++values;
      }
      if (!is_space(letter)) last_ = letter;
    }
    return 0;
  }

  int64_t values = 0;

 private:
  // A brace at the margin, where no value can follow or with the very key that opened this message.
  bool opens_message(Text buffer) const {
    Text opening = buffer.substr(0, 5);
    bool repeats = opening.starts_with("{\"") && buffer.substr(position_).starts_with(opening);
    return repeats || (last_ != ',' && last_ != '[' && last_ != ':');
  }

  size_t position_ = 0;
  int64_t depth_ = 0;
  char quote_ = 0, last_ = 0;
  bool escaped_ = false;
};

}  // namespace pearl
