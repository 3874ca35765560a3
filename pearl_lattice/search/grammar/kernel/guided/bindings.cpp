#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "decoder.h"
#include "kernel/arrays.h"

using namespace pearl;
using namespace pearl::guided;

namespace {

using Integers = std::vector<int32_t>;

void make_pronunciations(Pronunciations* made, Integers offsets, Integers phones, std::vector<double> lengths) {
  Pronunciations spoken{std::move(offsets), std::move(phones), std::move(lengths)};
  spoken.check();
  new (made) Pronunciations(std::move(spoken));
}

void make_lexicon(Lexicon* lexicon, const Pronunciations& spoken, Integers terminals, Integers words,
                  size_t terminal_count, int32_t garbage, In<double> ratios, const Matching& matching) {
  new (lexicon)
      Lexicon(spoken, std::move(terminals), std::move(words), terminal_count, garbage, to_vector(ratios), matching);
}

Evidence weights(double acoustic, double language) {
  Evidence evidence;
  evidence.acoustic = acoustic, evidence.language = language;
  return evidence;
}

void make_frames(Frames* frames, const Acceptor& acceptor, double acoustic, double language,
                 const Pronunciations& spoken) {
  Working working;
  new (frames) Frames(acceptor, weights(acoustic, language), spoken);
}

std::pair<std::optional<Acceptor>, int32_t> lattice_paths(const prefix::Parser& parser, const Settings& settings,
                                                          const Acceptor& acceptor, double acoustic, double language,
                                                          const Integers& terminals) {
  require(settings.width >= 1, "the beam holds nothing");
  Product product(parser, settings);
  std::optional<Acceptor> graph = intersect(product, acceptor, weights(acoustic, language), terminals);
  return {std::move(graph), product.stop};
}

std::tuple<std::optional<Acceptor>, int32_t, double, double> phonetic_paths(const prefix::Parser& parser,
                                                                            const Settings& settings,
                                                                            const Frames& frames,
                                                                            const Lexicon& lexicon, double weight,
                                                                            const Integers& terminals) {
  require(settings.width >= 1 && weight > 0, "the beam holds nothing, or sound has no weight");
  require(frames.phone_count == lexicon.phone_count, "the frames have other phones than the lexicon");
  require(size_t(parser.terminal_count()) == lexicon.terminal_count, "the lexicon is of another grammar");
  require_range(terminals, kSilence, lexicon.terminal_count, "a terminal");
  Product product(parser, settings);
  FrameScores scores(frames, lexicon, terminals);
  std::optional<Acceptor> graph = Decoder(product, frames, lexicon, settings.beam_nats, weight).run(scores);
  return {std::move(graph), product.stop, scores.speech, scores.agreement};
}

}  // namespace

NB_MODULE(_guided, module) {
  Budgeting::prepare();
  nb::module_::import_("pearl_lattice.lattice._graph");  // these two register the types that cross over
  nb::module_::import_("pearl_lattice.search._prefix");
  nb::class_<Settings>(module, "Settings").def(nb::init<double, double, bool, double, double, double, double>());
  nb::class_<Matching>(module, "Matching")
      .def(nb::init<double, double, double, double, double, double, double, double>());
  nb::class_<Pronunciations>(module, "Pronunciations").def("__init__", &make_pronunciations);
  nb::class_<Lexicon>(module, "Lexicon")
      .def("__init__", &make_lexicon)
      .def("extended", [](Lexicon lexicon, const Pronunciations& spoken, const std::vector<int32_t>& terminals,
                          const std::vector<int32_t>& words) {
        lexicon.add(spoken, terminals, words);
        return lexicon;
      });
  nb::class_<Frames>(module, "Frames").def("__init__", &make_frames).def("masses", [](const Frames& frames) {
    return to_array(frames.masses);
  });
  module.def("lattice_paths", &lattice_paths, Budgeted()).def("phonetic_paths", &phonetic_paths, Budgeted());
}
