#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "kernel/arrays.h"
#include "learner.h"

using namespace pearl;
using namespace pearl::network;

namespace {

struct Network {
  Shape shape;
  Floats weights;

  Network(int embeddings, int units, int tags, int labels, In<float> values)
      : shape(embeddings, units, tags, labels), weights(values.data(), values.data() + values.size()) {
    require(weights.size() == shape.size, "the context network has the wrong number of weights");
    for (float weight : weights) require(std::abs(weight) < 1e3f, "a weight of the context network is out of range");
  }

  // Tag scores by [word][tag], and label scores by [first word][last word][label].
  std::pair<Out<float>, Out<float>> score(const std::vector<int32_t>& word_features) {
    require(!word_features.empty() && word_features.size() % FEATURES == 0, "each word needs all its features");
    require_range(word_features, -1, shape.embeddings, "a feature");
    size_t words = word_features.size() / FEATURES;
    std::vector<float> tags(words * shape.tags), labels(words * words * shape.labels);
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
      });
      for (size_t first = 0, span = 0; first < words; ++first) {
        std::copy_n(pass.tag_scores[first + 1], shape.tags, tags.data() + first * shape.tags);
        for (size_t last = first; last < words; ++last)
          std::copy_n(pass.label_scores[span++], shape.labels, labels.data() + (first * words + last) * shape.labels);
      }
    }
    return {to_array(std::move(tags)), to_array(std::move(labels))};
  }
};

// The corpus comes straight from training/context.py, never from a file.
void construct_learner(Learner* learner, int embeddings, int units, int tag_count, int labels, In<int32_t> features,
                       In<int32_t> types, In<int32_t> tags, In<int32_t> word_offsets, In<int32_t> spans,
                       In<int32_t> span_offsets) {
  Corpus corpus{to_vector(features),     to_vector(types), to_vector(tags),
                to_vector(word_offsets), to_vector(spans), to_vector(span_offsets)};
  new (learner) Learner(Shape(embeddings, units, tag_count, labels), std::move(corpus));
}

}  // namespace

NB_MODULE(_network, module) {
  quieten();
  nb::class_<Network>(module, "Network").def(nb::init<int, int, int, int, In<float>>()).def("score", &Network::score);
  nb::class_<Learner>(module, "Learner")
      .def("__init__", &construct_learner)
      .def("learn", &Learner::learn, Released())
      .def("weights", [](const Learner& learner) {
        return to_array<float>({learner.weights().begin(), learner.weights().end()});
      });
}
