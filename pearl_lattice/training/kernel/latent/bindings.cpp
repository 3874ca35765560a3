#include <nanobind/stl/pair.h>

#include "kernel/arrays.h"
#include "trainer.h"

using namespace pearl;
using namespace pearl::latent;

namespace {

// The nodes come straight from training/latent_nodes.py, never from a file.
void construct(Trainer* trainer, int32_t symbols, In<int32_t> rules, In<int32_t> word_tags, In<int32_t> class_tags,
               In<int32_t> node_rows, In<int32_t> tree_offsets, uint64_t seed) {
  auto skeleton = std::make_shared<Skeleton>(symbols, to_vector(rules), to_vector(word_tags), to_vector(class_tags));
  std::vector<Node> nodes;
  for (const int32_t* row = node_rows.data(); row + 5 <= node_rows.data() + node_rows.size(); row += 5)
    nodes.push_back({row[0], row[1], row[2], row[3], row[4]});
  require(tree_offsets.size() > 1, "there are no trees");
  require_offsets(to_vector(tree_offsets), tree_offsets.size() - 1, nodes.size(), "trees");
  new (trainer) Trainer(skeleton, std::move(nodes), to_vector(tree_offsets), seed);
}

std::pair<Out<int32_t>, Out<uint8_t>> snapshot(const Trainer& trainer) {
  std::vector<uint8_t> codes(trainer.counts().size());
  std::transform(trainer.counts().begin(), trainer.counts().end(), codes.begin(), encode_count);
  return {to_array(trainer.layout().states), to_array(std::move(codes))};
}

}  // namespace

NB_MODULE(_latent, module) {
  quieten();
  nb::class_<Trainer>(module, "Trainer")
      .def("__init__", &construct)
      .def("split", &Trainer::split, Released())
      .def("improve", &Trainer::improve, Released())
      .def("merge", &Trainer::merge, Released())
      .def("snapshot", &snapshot);
}
