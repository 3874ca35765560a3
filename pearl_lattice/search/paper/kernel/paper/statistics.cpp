#include "statistics.h"

#include <algorithm>
#include <tuple>

#include "kernel/require.h"

namespace pearl::paper {
namespace {

uint64_t trigram_key(Trigram trigram) { return mix(mix(0, pair_key(trigram.p0, trigram.p2)), trigram.p1); }

double count_of(const FlatMap<double>& counts, uint64_t key) {
  const double* count = counts.find(key);
  return count ? *count : 0.0;
}

void require_counts(const std::vector<double>& counts) {
  for (double count : counts) require(count >= 0 && count < 1e15, "a count is out of range");
}

void require_row(const std::vector<int32_t>& rows, size_t row, size_t width, int64_t high, const char* name) {
  require_range({rows.begin() + row * width, rows.begin() + (row + 1) * width}, 0, high, name);
}

}  // namespace

Statistics::Statistics(Tables tables) : tables_(std::move(tables)) {
  check();
  led_by_.resize(symbol_count());
  for (int32_t rule = 0; rule < rule_count(); ++rule) led_by_[child(rule, 0)].push_back(rule);
  count_rules();
  count_trigrams();
  count_contexts();
}

void Statistics::check() const {
  require(0 < tag_count() && tag_count() <= tables_.start && tables_.start < symbol_count(), "the symbols are amiss");
  require_rules(symbol_count(), tag_count(), tables_.lhs, tables_.rhs_offsets, tables_.rhs);
  size_t width = tables_.context_counts.size();
  require(tables_.trigrams.size() == 3 * tables_.trigram_counts.size() && tables_.contexts.size() == 5 * width,
          "counts and their keys differ in length");
  require_range(tables_.trigrams, 0, tag_count() + 1, "a trigram's tag");
  require_row(tables_.contexts, 0, width, rule_count() + 1, "a parent rule");
  for (size_t row = 1; row <= 3; ++row) require_row(tables_.contexts, row, width, tag_count() + 1, "a context's tag");
  require_row(tables_.contexts, 4, width, rule_count(), "a counted rule");
  require_counts(tables_.trigram_counts);
  require_counts(tables_.context_counts);
}

void Statistics::count_rules() {
  size_t width = tables_.context_counts.size();
  frequencies_.assign(rule_count(), kAdded);
  for (size_t row = 0; row < width; ++row)
    frequencies_[tables_.contexts[4 * width + row]] += tables_.context_counts[row];
  std::vector<double> totals(symbol_count(), 0.0);
  for (int32_t rule = 0; rule < rule_count(); ++rule) totals[lhs(rule)] += frequencies_[rule];
  for (int32_t rule = 0; rule < rule_count(); ++rule) frequencies_[rule] /= totals[lhs(rule)];
}

void Statistics::count_trigrams() {
  size_t width = tables_.trigram_counts.size();
  std::vector<double> tag_counts(tag_count() + 1, 0.0);
  double total = 0;
  for (size_t row = 0; row < width; ++row) {
    Trigram trigram{tables_.trigrams[row], tables_.trigrams[width + row], tables_.trigrams[2 * width + row]};
    double count = tables_.trigram_counts[row];
    *trigram_counts_.insert(trigram_key(trigram), 0.0).first += count;
    *frame_counts_.insert(pair_key(trigram.p0, trigram.p2), 0.0).first += count;
    tag_counts[trigram.p1] += count;
    total += count;
  }
  double frames = (tag_count() + 1.0) * (tag_count() + 1.0);
  for (double count : tag_counts)
    tag_probs_.push_back((count + kAdded * frames) / (total + kAdded * frames * tag_count()));
}

void Statistics::count_contexts() {
  struct Event {
    uint64_t context;
    int32_t rule;
    double count;
  };
  std::vector<Event> events;
  size_t width = tables_.context_counts.size();
  for (size_t row = 0; row < width; ++row) {
    auto cell = [&](size_t column) { return tables_.contexts[column * width + row]; };
    auto count_under = [&](int32_t parent) {
      events.push_back(
          {context_key({cell(1), cell(2), cell(3)}, parent, lhs(cell(4))), cell(4), tables_.context_counts[row]});
      counted_tags_.insert(tag_key(cell(2), parent, lhs(cell(4))), true);
    };
    count_under(cell(0));
    count_under(any_parent());
  }
  std::sort(events.begin(), events.end(),
            [](const Event& a, const Event& b) { return std::tie(a.context, a.rule) < std::tie(b.context, b.rule); });
  for (size_t first = 0, last = 0; first < events.size(); first = last) {
    double total = 0;
    for (; last < events.size() && events[last].context == events[first].context; ++last) total += events[last].count;
    int32_t begin = int32_t(seen_.size());
    for (size_t event = first; event < last;) {
      int32_t rule = events[event].rule;
      double count = 0;
      for (; event < last && events[event].rule == rule; ++event) count += events[event].count;
      seen_.push_back({rule, count});
    }
    contexts_.insert(events[first].context, {total, begin, int32_t(seen_.size())});
  }
}

uint64_t Statistics::context_key(Trigram trigram, int32_t parent, int32_t category) const {
  return mix(trigram_key(trigram), pair_key(parent, category));
}

double Statistics::log_mutual_information(Trigram trigram) const {
  double count = count_of(trigram_counts_, trigram_key(trigram)) + kAdded;
  double frame = count_of(frame_counts_, pair_key(trigram.p0, trigram.p2)) + kAdded * tag_count();
  return std::log(count / (frame * tag_probs_[trigram.p1]));
}

Counts Statistics::rules_given(Trigram trigram, int32_t parent, int32_t category) const {
  const Context* context = contexts_.find(context_key(trigram, parent, category));
  if (!context) return {};
  return {context->total, {seen_.data() + context->first, seen_.data() + context->last}};
}

bool Statistics::has_counts(int32_t p1, int32_t parent, int32_t category) const {
  return counted_tags_.find(tag_key(p1, parent, category));
}

}  // namespace pearl::paper
