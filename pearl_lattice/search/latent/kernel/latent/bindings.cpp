#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "kernel/arrays.h"
#include "parser.h"

using namespace pearl;
using namespace pearl::latent;

namespace {

using WordRow = std::tuple<int32_t, int32_t, float>;
using IdiomRow = std::tuple<int32_t, int32_t, int32_t, float>;
using GoalRow = std::tuple<float, float, int32_t, bool>;
using Scored = std::pair<double, std::vector<int32_t>>;

template <class Value, class Row>
std::vector<Value> from_rows(const std::vector<Row>& rows) {
  std::vector<Value> values;
  for (const Row& row : rows) values.push_back(std::apply([](auto... cells) { return Value{cells...}; }, row));
  return values;
}

void construct(Parser* parser, int32_t symbols, int32_t first_hidden, int32_t first_tag, float novelty,
               In<int32_t> rules, In<int32_t> chain_offsets, In<int32_t> chain_labels, In<int32_t> word_offsets,
               In<int32_t> word_tags, In<int32_t> class_offsets, In<int32_t> class_tags) {
  auto skeleton = std::make_shared<Skeleton>(symbols, to_vector(rules), to_vector(word_tags), to_vector(class_tags));
  new (parser) Parser(skeleton, {first_hidden, first_tag, to_vector(word_offsets), to_vector(class_offsets),
                                 to_vector(chain_offsets), to_vector(chain_labels), novelty});
}

void add_grammar(Parser& parser, In<int32_t> states, In<uint8_t> codes) {
  parser.add_grammar(to_vector(states), to_vector(codes));
}

std::pair<std::vector<Scored>, size_t> parse(const Parser& parser, const std::vector<WordRow>& words,
                                             const std::vector<IdiomRow>& idioms, In<float> tag_boosts,
                                             std::optional<In<float>> span_boosts, std::optional<In<float>> arc_boosts,
                                             GoalRow goal, size_t count, float threshold) {
  size_t length = words.size();
  require(length > 0 && tag_boosts.size() == length * parser.tags(), "there must be a boost for each word and tag");
  require(!span_boosts || span_boosts->size() == length * length * parser.labels(),
          "there must be a boost for each span and label");
  require(!arc_boosts || arc_boosts->size() == length * length, "there must be a boost for each pair of words");
  Boosts boosts{tag_boosts.data(), span_boosts ? span_boosts->data() : nullptr,
                arc_boosts ? arc_boosts->data() : nullptr};
  Working working;
  Parser::Answer answer = parser.parse(from_rows<Word>(words), from_rows<Idiom>(idioms), boosts,
                                       from_rows<Goal>(std::vector{goal}).front(), count, threshold);
  std::vector<Scored> trees;
  for (Derivation& derivation : answer.derivations) trees.emplace_back(derivation.score, std::move(derivation.steps));
  return {trees, answer.theories};
}

double log_prob(const Parser& parser, const std::vector<WordRow>& words, bool thorough) {
  require(!words.empty(), "the string is empty");
  Working working;
  return parser.log_prob(from_rows<Word>(words), thorough);
}

}  // namespace

NB_MODULE(_latent, module) {
  quieten();
  Budgeting::prepare();
  using nb::arg;
  nb::class_<Parser>(module, "Parser")
      .def("__init__", &construct)
      .def("add_grammar", &add_grammar)
      .def("parse", &parse, arg(), arg(), arg(), arg().none(), arg().none(), arg(), arg(), arg())
      .def(
          "close", [](const Parser& parser, size_t grammars) { parser.left_corners(grammars); }, Released())
      .def("log_prob", &log_prob);
}
