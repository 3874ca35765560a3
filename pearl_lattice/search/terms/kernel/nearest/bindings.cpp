#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "index.h"
#include "kernel/arrays.h"

using namespace pearl;
using namespace pearl::nearest;

namespace {

using Texts = std::vector<std::string>;

// One model's view of words. Python keeps the speller alive.
struct Reader {
  const Speller& speller;
  Speller::Own own;
  Likeness likeness;

  std::vector<Form> forms(const Texts& texts, bool by_rule = false) const {
    std::vector<Form> found;
    for (const std::string& text : texts) checkpoint(), found.push_back(speller.form(text, own, by_rule));
    return found;
  }
};

void make_speller(Speller* self, nb::bytes lines, const std::map<std::string, std::string>& rules, int first_code) {
  new (self) Speller(std::string(lines.c_str(), lines.size()), rules, first_code);
}

void make_reader(Reader* self, const Speller& speller, const std::map<std::string, std::vector<int32_t>>& dictionary,
                 In<float> phones, In<float> letters) {
  Speller::Own own;
  for (const auto& [word, said] : dictionary) {
    require_range(said, 0, kGap, "a phone");
    own[word].assign(said.begin(), said.end());
  }
  new (self) Reader{speller, std::move(own), {Odds(to_vector(phones)), Odds(to_vector(letters))}};
}

std::pair<std::vector<int32_t>, std::vector<int32_t>> symbols(const Reader& reader, const std::string& text) {
  auto [letters, phones] = reader.speller.form(text, reader.own, false);
  return {{phones.begin(), phones.end()}, {letters.begin(), letters.end()}};
}

Out<float> compare(const Reader& reader, const Texts& heard, const Texts& said, bool by_rule) {
  require(heard.size() == said.size(), "columns differ in length");
  std::vector<float> columns;
  {
    Working working;
    std::vector<Form> first = reader.forms(heard, by_rule), second = reader.forms(said, by_rule);
    for (size_t row = 0; row < first.size(); ++row) reader.likeness.describe(first[row], second[row], columns);
  }
  return to_array(std::move(columns));
}

void make_index(Index* self, const Reader& reader, const Texts& forms, std::vector<int32_t> kinds) {
  Working working;
  new (self) Index(reader.forms(forms), std::move(kinds));
}

std::tuple<Out<int32_t>, Out<int32_t>, Out<float>> find(const Index& index, const Reader& reader, const Texts& texts,
                                                        size_t aligned, size_t kept, float least) {
  std::vector<int32_t> queries, forms;
  std::vector<float> columns;
  {
    Working working;
    for (const Match& match : index.nearest(reader.forms(texts), reader.likeness, aligned, kept, least, columns))
      queries.push_back(match.query), forms.push_back(match.form);
  }
  return {to_array(std::move(queries)), to_array(std::move(forms)), to_array(std::move(columns))};
}

}  // namespace

NB_MODULE(_nearest, module) {
  quieten();
  Budgeting::prepare();
  nb::class_<Speller>(module, "Speller").def("__init__", &make_speller);
  nb::class_<Reader>(module, "Reader")
      .def("__init__", &make_reader, nb::keep_alive<1, 2>())
      .def("symbols", &symbols)
      .def("compare", &compare);
  nb::class_<Index>(module, "Index").def("__init__", &make_index).def("nearest", &find);
}
