#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "classifier.h"
#include "kernel/arrays.h"
#include "learner.h"

using namespace pearl;
using namespace pearl::network;

namespace {

struct Network {
  Shape shape;
  Floats weights;

  Network(int embeddings, int units, int tags, int labels, bool has_heads, In<float> values)
      : shape(embeddings, units, tags, labels, has_heads), weights(values.data(), values.data() + values.size()) {
    require(weights.size() == shape.size, "the context network has the wrong number of weights");
    for (float weight : weights) require(std::abs(weight) < 1e3f, "a weight of the context network is out of range");
  }

  // Tag scores by [word][tag], label scores by [first word][last word][label], and any head scores by
  // [word][the root, then each word].
  std::tuple<Out<float>, Out<float>, Out<float>> score(const std::vector<int32_t>& word_features) {
    require(!word_features.empty() && word_features.size() % FEATURES == 0, "each word needs all its features");
    require_range(word_features, -1, shape.embeddings, "a feature");
    size_t words = word_features.size() / FEATURES;
    std::vector<float> tags(words * shape.tags), labels(words * words * shape.labels);
    std::vector<float> heads(shape.heads.units() ? words * (words + 1) : 0);
    {
      nb::gil_scoped_release released;
      std::vector<int32_t> features((words + 2) * FEATURES, -1);
      std::copy(word_features.begin(), word_features.end(), features.begin() + FEATURES);
      features.front() = START_ROW, features[(words + 1) * FEATURES] = END_ROW;
      Batch batch({int(words) + 2});
      Pass pass;
      vectorized([&] {
        pass.read(shape, {weights.data()}, batch, features, [](int) {});
        pass.score_spans(shape, {weights.data()}, batch, 0);
        for (size_t word = 0; word < words && !heads.empty(); ++word)
          shape.heads.forward({weights.data()}, batch, 0, word + 1, pass.roles.view(), &heads[word * (words + 1)]);
      });
      for (size_t first = 0, span = 0; first < words; ++first) {
        std::copy_n(pass.tag_scores[first + 1], shape.tags, tags.data() + first * shape.tags);
        for (size_t last = first; last < words; ++last)
          std::copy_n(pass.label_scores[span++], shape.labels, labels.data() + (first * words + last) * shape.labels);
      }
    }
    return {to_array(std::move(tags)), to_array(std::move(labels)), to_array(std::move(heads))};
  }
};

// The corpus comes straight from training/context.py, never from a file.
void construct_learner(Learner* learner, int embeddings, int units, int tag_count, int labels, In<int32_t> features,
                       In<int32_t> types, In<int32_t> tags, In<int32_t> word_offsets, In<int32_t> spans,
                       In<int32_t> span_offsets, In<int32_t> heads) {
  Corpus corpus{to_vector(features), to_vector(types),        to_vector(tags), to_vector(word_offsets),
                to_vector(spans),    to_vector(span_offsets), to_vector(heads)};
  new (learner) Learner(Shape(embeddings, units, tag_count, labels, heads.size() > 0), std::move(corpus));
}

// A classifier that reads its features from a dict.
struct NamedClassifier : Classifier {
  nb::tuple names;

  NamedClassifier(nb::tuple names, In<double> means, In<double> spreads, In<double> first, In<double> second,
                  size_t outputs, double most_spreads)
      : Classifier(to_vector(means), to_vector(spreads), to_vector(first), to_vector(second), outputs, most_spreads),
        names(std::move(names)) {
    require(this->names.size() == features(), "the classifier's names do not fit its tables");
  }

  std::vector<double> inputs(const nb::dict& row) const {
    std::vector<double> values(features(), 0);
    for (size_t feature = 0; feature < features(); ++feature)
      if (PyObject* value = PyDict_GetItem(row.ptr(), PyTuple_GET_ITEM(names.ptr(), feature)))
        values[feature] = scaled(feature, nb::cast<double>(nb::handle(value)));
    return values;
  }
};

}  // namespace

NB_MODULE(_network, module) {
  quieten();
  nb::class_<Network>(module, "Network")
      .def(nb::init<int, int, int, int, bool, In<float>>())
      .def("score", &Network::score);
  nb::class_<NamedClassifier>(module, "Classifier")
      .def(nb::init<nb::tuple, In<double>, In<double>, In<double>, In<double>, size_t, double>())
      .def("chances", [](const NamedClassifier& own, const nb::dict& row) { return own.chances(own.inputs(row)); })
      .def("parts", [](const NamedClassifier& own, const nb::dict& row, size_t one, size_t other) {
        return own.parts(own.inputs(row), one, other);
      });
  nb::class_<Learner>(module, "Learner")
      .def("__init__", &construct_learner)
      .def("learn", &Learner::learn, Released())
      .def("weights", [](const Learner& learner) {
        const Floats& all = learner.weights();
        auto rest = all.begin() + learner.shape().heads.size();
        return std::tuple(to_array<float>({all.begin(), rest}), to_array<float>({rest, all.end()}));
      });
}
