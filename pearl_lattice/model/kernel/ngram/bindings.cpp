#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "general.h"
#include "kernel/arrays.h"
#include "ngram.h"

using namespace pearl;

namespace {

using Words = std::vector<std::vector<int32_t>>;  // the tokens of each

auto link_ngrams(const std::vector<In<int32_t>>& grams, In<float> backoffs) {
  std::vector<std::span<const int32_t>> orders;
  for (const In<int32_t>& rows : grams) orders.push_back(view(rows));
  NgramLinks links(orders, view(backoffs));
  return std::tuple(to_array(std::move(links.tokens)), to_array(std::move(links.states)),
                    to_array(std::move(links.firsts)), to_array(std::move(links.suffixes)));
}

void build(Viewing<Ngram>* ngram, In<int32_t> tokens, In<int32_t> states, In<float> log_probs, In<int32_t> firsts,
           In<int32_t> suffixes, In<float> backoffs) {
  Ngram made({view(tokens), view(states), view(log_probs), view(firsts), view(suffixes), view(backoffs)});
  new (ngram) Viewing<Ngram>(made, tokens, states, log_probs, firsts, suffixes, backoffs);
}

std::pair<int32_t, double> step(const Ngram& ngram, int32_t state, int32_t token) {
  require(state >= 0 && state < ngram.states() && token >= 0 && token < ngram.tokens(), "no such state or token");
  return ngram.step(state, token);
}

std::vector<double> log_probs(const Ngram& ngram, int32_t state, const std::vector<int32_t>& tokens) {
  std::vector<double> scores(tokens.size());
  for (size_t index = 0; index < tokens.size(); ++index)
    std::tie(state, scores[index]) = step(ngram, state, tokens[index]);
  return scores;
}

std::vector<double> word_log_probs(const Ngram& ngram, const Words& words, bool ends) {
  std::vector<double> scores;
  int32_t state = ngram.start();
  for (const auto& tokens : words) {
    double total = tokens.empty() || std::ranges::count(tokens, Ngram::kUnknown) ? kImpossible : 0;
    for (int32_t token : tokens) {
      auto [next, score] = step(ngram, state, token);
      state = next, total += score;
    }
    scores.push_back(total);
  }
  if (ends) scores.push_back(ngram.step(state, Ngram::kEnd).second);
  return scores;
}

void build_general(Viewing<GeneralTrigram>* slot, int id_bits, double step_nats, double frequency_share,
                   In<uint8_t> frequencies, In<uint8_t> unigrams, In<uint8_t> bigrams, In<uint8_t> trigrams,
                   In<int8_t> unigram_backoffs, In<int8_t> bigram_backoffs, In<int64_t> bigram_keys,
                   In<int64_t> trigram_keys) {
  GeneralTrigram made{
      id_bits,           step_nats,      frequency_share,        view(frequencies),     view(unigrams),
      view(bigrams),     view(trigrams), view(unigram_backoffs), view(bigram_backoffs), view(bigram_keys),
      view(trigram_keys)};
  made.check();
  new (slot) Viewing<GeneralTrigram>(made, frequencies, unigrams, bigrams, trigrams, unigram_backoffs, bigram_backoffs,
                                     bigram_keys, trigram_keys);
}

std::vector<double> general_log_probs(const Viewing<GeneralTrigram>& trigram, const Words& words, bool ends) {
  std::vector<double> scores;
  GeneralTrigram::State state;
  for (const auto& ids : words) {
    scores.push_back(0);
    for (int32_t id : ids) scores.back() += trigram.step(state, id);
  }
  if (ends) scores.push_back(trigram.step(state, GeneralTrigram::kEnd));
  return scores;
}

}  // namespace

NB_MODULE(_ngram, module) {
  quieten();
  module.def("link", &link_ngrams);
  nb::class_<Ngram>(module, "Trie");
  nb::class_<Viewing<Ngram>, Ngram>(module, "Machine")
      .def("__init__", &build)
      .def_prop_ro("start", &Ngram::start)
      .def("step", &step)
      .def("log_probs", &log_probs)
      .def("word_log_probs", &word_log_probs);
  nb::class_<Viewing<GeneralTrigram>>(module, "GeneralTrigram")
      .def("__init__", &build_general)
      .def("word_log_probs", &general_log_probs);
  nb::class_<Viewing<Lines>>(module, "Lines")
      .def("__init__",
           [](Viewing<Lines>* slot, In<uint8_t> text) {
             new (slot) Viewing<Lines>(Lines({reinterpret_cast<const char*>(text.data()), text.size()}), text);
           })
      .def("__len__", &Lines::size)
      .def("find", [](const Viewing<Lines>& lines, nb::bytes key) { return lines.find({key.c_str(), key.size()}); })
      .def("line",
           [](const Viewing<Lines>& lines, size_t line) { return nb::bytes(lines[line].data(), lines[line].size()); });
}
