#include "fst.h"
#include "json.h"
#include "kernel/arrays.h"
#include "slf.h"

using namespace pearl;

namespace {

template <class Bytes>
Text text_of(const Bytes& data) {
  return {data.c_str(), data.size()};
}

nb::bytes to_bytes(Text text) { return nb::bytes(text.data(), text.size()); }

template <class Work>
auto without_gil(Work work) {
  nb::gil_scoped_release released;
  return work();
}

template <class Extent>
size_t advance(Extent& extent, const nb::bytearray& buffer) {
  Text text = text_of(buffer);
  return without_gil([&] { return extent.advance(text); });
}

// None for a field that no line has.
nb::object optional(std::vector<double>& column) {
  if (std::all_of(column.begin(), column.end(), [](double value) { return std::isnan(value); })) return nb::none();
  return nb::cast(to_array(std::move(column)));
}

size_t count_lines(const nb::bytes& data) {
  size_t lines = 0;
  for (Text rest = text_of(data); !rest.empty(); rest.remove_prefix(std::min<size_t>(rest.size(), 240))) {
    uint8_t some = 0;  // a narrow sum lets the compiler compare many bytes at once
    for (char letter : rest.substr(0, 240)) some += letter == '\n';
    lines += some;
  }
  return lines;
}

nb::tuple scan_slf(const nb::bytes& data, size_t offset) {
  Text text = text_of(data).substr(offset);
  Slf slf = without_gil([&] { return Slf(text); });
  nb::list header, ids, numbers;
  for (auto& [field, line] : slf.header)
    header.append(nb::make_tuple(to_bytes(field.name), to_bytes(field.value), line));
  for (auto* column : {&slf.node, &slf.node_word, &slf.node_inner, &slf.node_line, &slf.source, &slf.target,
                       &slf.source_row, &slf.target_row, &slf.word, &slf.link_line})
    ids.append(to_array(std::move(*column)));
  for (auto* column : {&slf.time, &slf.acoustic, &slf.language, &slf.ngram, &slf.pronunciation, &slf.posterior})
    numbers.append(optional(*column));
  return nb::make_tuple(slf.size, slf.lines, header, to_bytes(slf.words.joined), ids, numbers);
}

nb::tuple to_columns(FstRows rows, int32_t start) {
  std::vector<double> before = without_gil([&] { return rows.frames_before(start); });
  nb::list ids, numbers;
  for (auto* column : {&rows.source, &rows.target, &rows.label, &rows.line}) ids.append(to_array(std::move(*column)));
  for (auto* column : {&rows.graph, &rows.acoustic, &rows.frames, &before})
    numbers.append(to_array(std::move(*column)));
  return nb::make_tuple(start, to_bytes(rows.labels), ids, numbers);
}

nb::tuple scan_fst(const nb::bytes& data, Layout layout) {
  Text text = text_of(data);
  FstRows rows = without_gil([&] { return read_fst_text(text, layout); });
  int32_t start = rows.source.empty() ? 0 : rows.source[0];
  return to_columns(std::move(rows), start);
}

}  // namespace

NB_MODULE(_scan, module) {
  nb::exception<Fault>(module, "Fault", PyExc_ValueError);
  nb::enum_<Layout>(module, "Layout")
      .value("KALDI", Layout::kaldi)
      .value("ACCEPTOR", Layout::acceptor)
      .value("TRANSDUCER", Layout::transducer)
      .value("K2", Layout::k2);
  nb::class_<SlfExtent>(module, "SlfExtent")
      .def(nb::init<>())
      .def("advance", &advance<SlfExtent>)
      .def_ro("nodes", &SlfExtent::nodes)
      .def_ro("links", &SlfExtent::links);
  nb::class_<JsonExtent>(module, "JsonExtent")
      .def(nb::init<>())
      .def("advance", &advance<JsonExtent>)
      .def_ro("values", &JsonExtent::values);
  nb::class_<BinaryFst>(module, "BinaryFst")
      .def(nb::init<int32_t, int, bool, bool>())
      .def("advance",
           [](BinaryFst& fst, const nb::bytearray& buffer, size_t most_rows) {
             Text text = text_of(buffer);
             return without_gil([&] { return fst.advance(text, most_rows); });
           })
      .def("take_columns", [](BinaryFst& fst, int32_t start) { return to_columns(std::exchange(fst.rows, {}), start); })
      .def_prop_ro("rows", [](const BinaryFst& fst) { return fst.rows.source.size(); })
      .def_ro("size", &BinaryFst::size);
  module.def("count_lines", &count_lines);
  module.def("scan_slf", &scan_slf);
  module.def("scan_fst", &scan_fst);
}
