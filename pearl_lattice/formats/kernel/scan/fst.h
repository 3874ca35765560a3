// Weighted automata as Kaldi, OpenFst and k2 write them, in text and in OpenFst's binary vector form.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <vector>

#include "fields.h"
#include "kernel/flat_map.h"
#include "lattice/kernel/graph/topology.h"

namespace pearl {

// A row is an arc, or a final weight if its target and label are -1. Weights are as the file has them.
struct FstRows {
  std::vector<int32_t> source, target, label, line;
  std::vector<double> graph, acoustic, frames;
  std::string labels;  // each is followed by a newline

  void add(int32_t from, int32_t to, int32_t says, int32_t at) {
    source.push_back(from), target.push_back(to), label.push_back(says), line.push_back(at);
    graph.push_back(0), acoustic.push_back(0), frames.push_back(0);
  }

  // The frames that pass before each row. Every path to a state has as many, so any one will do.
  std::vector<double> frames_before(int32_t start) const {
    Topology states(source, target, start);
    std::vector<double> clock(states.ids.size(), 0), before(source.size(), 0);
    for (int32_t state : states.order)
      for (int32_t row : states.leaving[state]) clock[states.target[row]] = (before[row] = clock[state]) + frames[row];
    return before;
  }
};

enum class Layout { kaldi, acceptor, transducer, k2 };

// `graph,acoustic` or `graph,acoustic,id_id_id`.
inline void read_kaldi_weight(Text weight, int32_t line, FstRows& rows) {
  if (weight.find(',') == Text::npos) throw Fault(line, "the weight " + quoted(weight) + " is not graph,acoustic");
  rows.graph.back() = to_number(take_until(weight, ','), line);
  rows.acoustic.back() = to_number(take_until(weight, ','), line);
  if (!weight.empty()) rows.frames.back() = 1 + double(std::count(weight.begin(), weight.end(), '_'));
}

// The column that holds an arc's word. A weight may follow it.
inline size_t word_column(Layout layout, const std::vector<Text>& columns) {
  if (layout == Layout::k2) return std::clamp<size_t>(columns.size() - 2, 2, 3);
  if (layout != Layout::kaldi) return layout == Layout::acceptor ? 2 : 3;
  return columns.size() == 3 || (columns.size() == 4 && columns[3].find(',') != Text::npos) ? 2 : 3;
}

inline FstRows read_fst_text(Text text, Layout layout) {
  constexpr size_t kMostColumns = 16;
  FstRows rows;
  Spellings labels;
  std::vector<Text> columns;
  for (int32_t line = 0; !text.empty(); ++line) {
    Text rest = take_until(text, '\n');
    columns.clear();
    for (Text token; columns.size() < kMostColumns && !(token = take_token(rest)).empty();) columns.push_back(token);
    if (columns.empty()) continue;
    size_t weight = 1;
    if (columns.size() <= 2) {
      rows.add(to_id(columns[0], line), -1, -1, line);
    } else {
      size_t word = word_column(layout, columns);
      weight = layout == Layout::k2 ? std::max(word + 1, columns.size() - 1) : word + 1;
      if (word >= columns.size() || weight + 1 < columns.size())
        throw Fault(line, "an arc of this format cannot have " + std::to_string(columns.size()) + " columns");
      int32_t source = to_id(columns[0], line);
      rows.add(source, to_id(columns[1], line), labels.number(columns[word]), line);
      if (layout == Layout::kaldi && word == 3) rows.frames.back() = columns[2] != "0" && columns[2] != "<eps>";
    }
    if (weight >= columns.size()) continue;
    if (layout == Layout::kaldi) read_kaldi_weight(columns[weight], line, rows);
    else rows.acoustic.back() = to_number(columns[weight], line);
  }
  rows.labels = std::move(labels.joined);
  return rows;
}

// The states of a binary FST, from a growing buffer. Nothing is allocated by a count that the file claims.
class BinaryFst {
 public:
  BinaryFst(int32_t states, int costs, bool wide, bool compact)
      : states_(states), costs_(costs), wide_(wide), compact_(compact) {}

  // Whether the last state has been read. Stops early once there are more than `most_rows`.
  bool advance(Text buffer, size_t most_rows) {
    for (; (arcs_left_ || state_ + 1 < states_) && rows.source.size() <= most_rows; size = at_) {
      buffer_ = buffer, at_ = size;
      if (!(arcs_left_ ? read_arc() : read_state())) return false;
    }
    return !arcs_left_ && state_ + 1 >= states_;
  }

  FstRows rows;
  size_t size = 0;  // bytes read

 private:
  static_assert(std::endian::native == std::endian::little, "the files are little-endian");

  struct Weight {
    double graph = 0, acoustic = 0;
    int32_t frames = 0;
  };

  template <class T>
  bool take(T& value) {
    if (buffer_.size() < at_ + sizeof value) return false;
    std::memcpy(&value, buffer_.data() + at_, sizeof value);
    at_ += sizeof value;
    return true;
  }

  bool take_cost(double& cost) {
    float narrow = 0;
    if (wide_) return take(cost);
    return take(narrow) && (cost = narrow, true);
  }

  bool take_weight(Weight& weight) {
    if ((costs_ == 2 && !take_cost(weight.graph)) || !take_cost(weight.acoustic)) return false;
    if (compact_ && !take(weight.frames)) return false;
    if (weight.frames < 0) throw Fault(0, "a weight has a negative count of transition ids");
    at_ += 4 * size_t(weight.frames);
    return at_ <= buffer_.size();
  }

  void add(int32_t target, int32_t label, const Weight& weight) {
    rows.add(state_, target, label, 0);
    rows.graph.back() = weight.graph, rows.acoustic.back() = weight.acoustic, rows.frames.back() = weight.frames;
  }

  bool read_state() {
    Weight weight;
    int64_t arcs = 0;
    if (!take_weight(weight) || !take(arcs)) return false;
    if (arcs < 0) throw Fault(0, "a state has a negative count of arcs");
    ++state_, arcs_left_ = arcs;
    if (!(std::isinf(weight.acoustic) && weight.acoustic > 0)) add(-1, -1, weight);
    return true;
  }

  bool read_arc() {
    Weight weight;
    int32_t input = 0, output = 0, target = 0;
    if (!take(input) || !take(output) || !take_weight(weight) || !take(target)) return false;
    if (target < 0 || target >= states_)
      throw Fault(0, "an arc leads to state " + std::to_string(target) + ", which does not exist");
    if (costs_ == 2 && !compact_) weight.frames = input != 0;
    auto [label, fresh] = labels_.insert(uint32_t(output), int32_t(labels_.size()));
    if (fresh) rows.labels += std::to_string(output) + '\n';
    add(target, *label, weight);
    --arcs_left_;
    return true;
  }

  int32_t states_, state_ = -1;
  int costs_;
  bool wide_, compact_;
  int64_t arcs_left_ = 0;
  Text buffer_;
  size_t at_ = 0;
  FlatMap<int32_t> labels_;
};

}  // namespace pearl
