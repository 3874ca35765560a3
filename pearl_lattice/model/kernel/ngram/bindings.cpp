#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <tuple>

#include "kernel/arrays.h"
#include "ngram.h"

using namespace pearl;

namespace {

template <class T>
std::vector<std::vector<T>> to_vectors(const std::vector<In<T>>& columns) {
  std::vector<std::vector<T>> vectors;
  for (const In<T>& column : columns) vectors.push_back(to_vector(column));
  return vectors;
}

void build(Ngram* ngram, const std::vector<In<int32_t>>& grams, const std::vector<In<float>>& log_probs,
           const std::vector<In<float>>& backoffs) {
  new (ngram) Ngram(to_vectors(grams), to_vectors(log_probs), to_vectors(backoffs));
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

}  // namespace

NB_MODULE(_ngram, module) {
  quieten();
  nb::class_<Ngram>(module, "Machine")
      .def("__init__", &build)
      .def_prop_ro("start", &Ngram::start)
      .def("step", &step)
      .def("log_probs", &log_probs);
}
