#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "kernel/arrays.h"
#include "parser.h"

using namespace pearl;
using namespace pearl::prefix;
using namespace nb::literals;

namespace {

void make_parser(Parser* parser, int32_t symbol_count, int32_t terminal_count, int32_t start, In<int32_t> lhs,
                 In<int32_t> rhs_offsets, In<int32_t> rhs, In<double> log_prob, double empty_log_prob, double beam) {
  Rules rules{symbol_count,   terminal_count,     start, to_vector(lhs), to_vector(rhs_offsets),
              to_vector(rhs), to_vector(log_prob)};
  nb::gil_scoped_release released;
  auto probability = [](double log) { return std::exp(std::isinf(log) ? log : std::max(log, std::log(TINY))); };
  for (double& weight : rules.weight) weight = probability(weight);
  new (parser) Parser(std::move(rules), probability(empty_log_prob), beam);
}

std::pair<State, double> extend(const Parser& parser, const State& state, int32_t terminal) {
  Link word{terminal, 1};
  auto [next, probability] = parser.extend(state, {&word, size_t(0 <= terminal && terminal < parser.terminal_count())});
  return {std::move(next), std::log(probability)};
}

std::pair<State, double> extend_any(const Parser& parser, const State& state,
                                    const std::vector<std::pair<int32_t, double>>& lexemes) {
  std::vector<Link> terminals;
  for (auto [terminal, likelihood] : lexemes) {
    require(0 <= terminal && terminal < parser.terminal_count() && likelihood <= 1.001, "a lexeme is out of range");
    terminals.push_back({terminal, likelihood});
  }
  return parser.extend(state, terminals);
}

std::vector<std::pair<State, double>> extend_batch(const Parser& parser, const std::vector<State>& states,
                                                   const std::vector<int32_t>& terminals) {
  require(states.size() == terminals.size(), "columns differ in length");
  std::vector<std::pair<State, double>> steps;
  for (size_t index = 0; index < states.size(); ++index)
    steps.push_back(extend(parser, states[index], terminals[index]));
  return steps;
}

std::pair<std::vector<int32_t>, std::vector<double>> next_terminals(const Parser& parser, const State& state,
                                                                    std::optional<size_t> count) {
  std::vector<Link> next = parser.next_terminals(state);
  auto likelier = [](const Link& a, const Link& b) {
    return std::pair(weight_key(b.weight), a.target) < std::pair(weight_key(a.weight), b.target);
  };
  if (count && *count < next.size()) {
    std::ranges::nth_element(next, next.begin() + *count, likelier);
    next.resize(*count);
  }
  std::ranges::sort(next, likelier);
  std::pair<std::vector<int32_t>, std::vector<double>> columns;
  for (const Link& link : next) columns.first.push_back(link.target), columns.second.push_back(std::log(link.weight));
  return columns;
}

Out<double> terminal_probabilities(const Parser& parser, const State& state) {
  std::vector<double> probabilities(parser.terminal_count());
  {
    nb::gil_scoped_release released;
    for (const Link& link : parser.next_terminals(state)) probabilities[link.target] = link.weight;
  }
  return to_array(std::move(probabilities));
}

}  // namespace

NB_MODULE(_prefix, module) {
  quieten();
  nb::class_<State>(module, "PrefixState")
      .def_prop_ro("alive", [](const State& state) { return bool(state.frame); })
      .def_prop_ro("complete", &State::complete)
      .def_prop_ro("end_log_prob", [](const State& state) { return std::log(end_probability(state.frame)); })
      .def_prop_ro("size", [](const State& state) { return state.frame ? state.frame->entries.size() : 0; })
      .def_ro("fragment", &State::fragment)
      .def(
          "__eq__", [](const State& a, const State& b) { return a == b; }, nb::is_operator())
      .def("__hash__", [](const State& state) { return int64_t(state.digest() >> 4); })
      .def("__copy__", [](nb::handle state) { return state; })
      .def("__deepcopy__", [](nb::handle state, nb::handle) { return state; });
  nb::class_<Parser>(module, "Parser")
      .def("__init__", &make_parser)
      .def("first_state", &Parser::start, Released())
      .def("extend", &extend, Released())
      .def("extend_any", &extend_any, Released())
      .def("extend_batch", &extend_batch, Released())
      .def("terminal_probabilities", &terminal_probabilities)
      .def("next_terminals", &next_terminals, "state"_a, "count"_a = nb::none(), Released());
}
