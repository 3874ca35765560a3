// HTK's Standard Lattice Format, as columns. What the columns mean in each dialect is settled in Python.
#pragma once

#include <vector>

#include "fields.h"
#include "kernel/flat_map.h"

namespace pearl {

struct Field {
  Text name, value;
};

// A quote opens a string only if one closes it at the end of a field, so that a bare 'em stays a word.
inline size_t value_size(Text rest) {
  if (!rest.empty() && (rest[0] == '"' || rest[0] == '\'')) {
    for (size_t at = 1; at < rest.size(); ++at) {
      if (rest[at] == '\\') ++at;
      else if (rest[at] == rest[0] && (at + 1 == rest.size() || is_space(rest[at + 1]))) return at + 1;
      else if (rest[at] == rest[0]) break;
    }
  }
  size_t size = 0;
  while (size < rest.size() && !is_space(rest[size])) size += rest[size] == '\\' && size + 1 < rest.size() ? 2 : 1;
  return size;
}

// False at the end of the line. A token without `=` has an empty name.
inline bool take_field(Text& line, Field& field) {
  skip_space(line);
  if (line.empty() || line[0] == '#') return false;
  size_t size = 0;
  while (size < line.size() && line[size] != '=' && !is_space(line[size])) ++size;
  bool named = size < line.size() && line[size] == '=';
  field.name = line.substr(0, named ? size : 0);
  if (named) line.remove_prefix(size + 1);
  field.value = line.substr(0, named ? value_size(line) : size);
  line.remove_prefix(field.value.size());
  return true;
}

// Finds where one lattice ends in a growing buffer that may hold several.
class SlfExtent {
 public:
  // The size of the first lattice with its sub-lattices, or 0 if more is needed.
  size_t advance(Text buffer) {
    for (size_t end; (end = buffer.find('\n', std::max(position_, searched_))) != Text::npos; position_ = end + 1) {
      Text line = buffer.substr(position_, end - position_);
      skip_space(line);
      if (line.empty() || line[0] == '#') continue;
      if (line.starts_with("I=") || line.starts_with("J=")) {
        ++(line[0] == 'J' ? links : nodes);
        --expected_;
        body_end_ = end + 1;
      } else if (line[0] == '.') {
        body_end_ = inner_ ? 0 : end + 1;
        if (!inner_) return body_end_;
        inner_ = false;
        expected_ = counts_ = 0;
      } else if (body_end_ && opens_header(line)) {
        return body_end_;
      } else if (!body_end_) {
        note_header(line);
        if (counts_ == 2 && expected_ == 0) body_end_ = end + 1;
      }
    }
    searched_ = buffer.size();
    // A pipe that has delivered every line promised must not wait for the next lattice.
    return position_ == buffer.size() && counts_ == 2 && expected_ == 0 && !inner_ ? body_end_ : 0;
  }

  int64_t nodes = 0, links = 0;

 private:
  static bool opens_header(Text line) {
    Text name = take_until(line, '=');
    for (Text known : {"VERSION", "V", "UTTERANCE", "U", "SUBLAT", "N", "NODES", "base", "lmscale", "lmname", "start"})
      if (name == known) return true;
    return false;
  }

  void note_header(Text line) {
    for (Field field; take_field(line, field);) {
      inner_ |= field.name == "SUBLAT" || field.name == "S";
      if (field.name != "N" && field.name != "NODES" && field.name != "L" && field.name != "LINKS") continue;
      int32_t count = 0;
      std::from_chars(field.value.data(), field.value.data() + field.value.size(), count);
      expected_ += count;
      ++counts_;
    }
  }

  size_t position_ = 0, searched_ = 0, body_end_ = 0;
  int64_t expected_ = 0, counts_ = 0;
  bool inner_ = false;
};

// One lattice or sub-lattice: the lines up to a lone full stop. A missing word is -1 and a missing number NaN.
class Slf {
 public:
  explicit Slf(Text text) {
    size_t whole = text.size();
    reserve_links(std::min<size_t>(whole / 32, 1 << 16));
    for (; !text.empty(); ++lines) {
      Text line = take_until(text, '\n');
      Field field;
      if (!take_field(line, field)) continue;
      if (field.name == "J") read_link(field.value, line);
      else if (field.name == "I") read_node(field.value, line);
      else if (!field.name.empty()) read_header(field, line);
      else if (field.value == ".") break;
      else throw Fault(lines, quoted(field.value) + " is no name=value field");
    }
    size = whole - text.size();
    for (int32_t id : source) source_row.push_back(row_of(id));
    for (int32_t id : target) target_row.push_back(row_of(id));
  }

  size_t size = 0;
  int32_t lines = 0;
  std::vector<std::pair<Field, int32_t>> header;  // with its line
  Spellings words;
  std::vector<int32_t> node, node_word, node_inner, node_line;
  std::vector<double> time;
  std::vector<int32_t> source, target, source_row, target_row, word, link_line;  // a row of -1 is undeclared
  std::vector<double> acoustic, language, ngram, pronunciation, posterior;

 private:
  static constexpr size_t kMostHeaderFields = 1000;

  void reserve_links(size_t links) {
    for (auto* column : {&source, &target, &source_row, &target_row, &word, &link_line}) column->reserve(links);
    for (auto* column : {&acoustic, &language, &ngram, &pronunciation, &posterior}) column->reserve(links);
  }

  int32_t row_of(int32_t id) const {
    if (size_t(id) < node.size() && node[id] == id) return id;
    const int32_t* row = rows_.find(id);
    return row ? *row : -1;
  }

  void read_header(Field field, Text line) {
    if (!source.empty() && (field.name == "E" || field.name == "S"))
      throw Fault(lines, "a link does not begin with J=");
    do header.emplace_back(field, lines);
    while (header.size() <= kMostHeaderFields && take_field(line, field));
    if (header.size() > kMostHeaderFields) throw Fault(lines, "the header has over 1,000 fields");
  }

  void read_node(Text id, Text line) {
    node.push_back(to_id(id, lines));
    if (!rows_.insert(node.back(), int32_t(node.size() - 1)).second)
      throw Fault(lines, "node " + std::to_string(node.back()) + " is declared twice");
    node_line.push_back(lines);
    node_word.push_back(-1);
    node_inner.push_back(-1);
    time.push_back(kMissing);
    for (Field field; take_field(line, field);) {
      if (field.name == "t" || field.name == "time") time.back() = to_number(field.value, lines);
      else if (field.name == "W" || field.name == "WORD") node_word.back() = words.number(field.value);
      else if (field.name == "L") node_inner.back() = words.number(field.value);
    }
  }

  // Most of a file is these five fields, well formed. They are read in one pass.
  bool take_common_field(Text& line) {
    if (line.size() < 3 || line[1] != '=') return false;
    Text rest = line.substr(2);
    bool taken = false;
    switch (line[0]) {
      case 'S': taken = take_plain(rest, source.back()); break;
      case 'E': taken = take_plain(rest, target.back()); break;
      case 'a': taken = take_plain(rest, acoustic.back()); break;
      case 'l': taken = take_plain(rest, language.back()); break;
      case 'p': taken = take_plain(rest, posterior.back()); break;
    }
    if (taken) line = rest;
    return taken;
  }

  void read_link(Text id, Text line) {
    link_line.push_back(lines);
    for (auto* column : {&source, &target, &word}) column->push_back(-1);
    for (auto* column : {&acoustic, &language, &ngram, &pronunciation, &posterior}) column->push_back(kMissing);
    for (Field field; skip_space(line), !line.empty();) {
      if (take_common_field(line)) continue;
      if (!take_field(line, field)) break;
      auto [name, value] = field;
      if (name == "S" || name == "START") source.back() = to_id(value, lines);
      else if (name == "E" || name == "END") target.back() = to_id(value, lines);
      else if (name == "a" || name == "acoustic") acoustic.back() = to_number(value, lines);
      else if (name == "p") posterior.back() = to_number(value, lines);
      else if (name == "l" || name == "language") language.back() = to_number(value, lines);
      else if (name == "W" || name == "WORD") word.back() = words.number(value);
      else if (name == "r") pronunciation.back() = to_number(value, lines);
      else if (name == "n" || name == "ngram") ngram.back() = to_number(value, lines);
    }
    if (source.back() < 0 || target.back() < 0)
      throw Fault(lines, "link " + quoted(id) + " is cut short: it lacks S= or E=");
  }

  FlatMap<int32_t> rows_;
};

}  // namespace pearl
