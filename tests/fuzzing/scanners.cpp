// Feeds the scanners of formats/kernel/scan with damaged files. A scanner may refuse one with a Fault, and nothing
// else. usage: scanners ROUNDS SEED. `make sanitizers` builds it with the sanitizers, which find what the checks here
// cannot.
#include <cstdio>
#include <memory>

#include "formats/kernel/scan/fst.h"
#include "formats/kernel/scan/json.h"
#include "formats/kernel/scan/slf.h"
#include "kernel/lanes.h"

using namespace pearl;

namespace {

const std::vector<std::string> kSlf = {
    "VERSION=1.0\nUTTERANCE=a\nlmscale=9.5\nN=3 L=2\nI=0 t=0\nI=1 t=.2 W=\"to go\"\nI=2 t=1 W='em\n"
    "J=0 S=0 E=1 a=-1.5 l=-2 p=0.5\nJ=1 START=1 END=2 W=a\\ b acoustic=+1e3 r=0 n=-1\n",
    "SUBLAT=x\nN=1 L=0\nI=0 W=yes\n.\n# note\nN=2 L=1\nI=7 L=x\nI=9\nJ=0 S=7 E=9\nVERSION=1.0\n"};
const std::vector<std::string> kFst = {"0 1 show 1.5,2,1_1_1\n1 2 4 5 0,1\n1 3 me\n2 0,0,\n3\n",
                                       "0 1 3 3 0.5\n1 2 -1 -1 [ 1 2 ] 0\n1 2 7 inf\n2 1e-3\n"};
const std::vector<std::string> kJson = {"{\"text\": \"a \\\"b\\\" c\", \"words\": [{\"w\": 1}, [2]]}\n{\"text\": \"\"}",
                                        "[{'text': 'it\\'s'},\n{\"a\":\n{}}]"};
const std::vector<std::string> kPieces = {"\n",
                                          " ",
                                          "=",
                                          "\\",
                                          "\"",
                                          "'",
                                          ",",
                                          ".",
                                          "-",
                                          "_",
                                          "{",
                                          "]",
                                          "\n{",
                                          "nan",
                                          "J=",
                                          "I=",
                                          "S=",
                                          "a=",
                                          "N=",
                                          "2000000000",
                                          "2147483648",
                                          "1e999",
                                          "\xff\xff\xff\x7f",
                                          "\xff\xff\xff\xff",
                                          std::string(4, 0)};

void check(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

std::string damaged(std::string file, Random& random) {
  for (int edits = random.next() % 5; edits--;) {
    size_t at = random.next() % (file.size() + 1), length = random.next() % 12;
    const std::string& piece = kPieces[random.next() % kPieces.size()];
    switch (random.next() % 6) {
      case 0: file.resize(at); break;
      case 1: file.erase(at, length); break;
      case 2: file.insert(at, piece); break;
      case 3: file.replace(at, piece.size(), piece); break;
      case 4: file.replace(at, 1, 1, char(random.next())); break;
      default: file.insert(at, file.substr(random.next() % (file.size() + 1), 4 * length));
    }
  }
  return file;
}

// With no byte to spare after it, so that reading one too many is caught.
struct Exact {
  std::unique_ptr<char[]> bytes;
  Text text;

  explicit Exact(Text given) : bytes(new char[given.size()]), text(bytes.get(), given.size()) {
    std::ranges::copy(given, bytes.get());
  }
};

// Gives `advance` more and more of the file, as a pipe would, until it says that it has enough.
template <class Advance>
void in_pieces(Text file, Random& random, Advance advance) {
  for (size_t size = 0; size < file.size();) {
    size = std::min(file.size(), size + 1 + random.next() % 40);
    if (advance(Exact(file.substr(0, size)).text)) return;
  }
}

template <class Extent>
void find_end(Text file, Random& random) {
  Extent extent;
  in_pieces(file, random, [&](Text buffer) {
    size_t end = extent.advance(buffer);
    check(end <= buffer.size(), "an end lies past the buffer");
    return end > 0;
  });
}

void read_slf(Text file, Random& random) {
  find_end<SlfExtent>(file, random);
  Slf slf(file);
  check(slf.size <= file.size() && slf.time.size() == slf.node.size(), "the nodes do not fit");
  check(slf.acoustic.size() == slf.source.size() && slf.target_row.size() == slf.source.size(), "the links do not fit");
  for (int32_t row : slf.source_row) check(row >= -1 && row < int64_t(slf.node.size()), "a link has no such node");
}

void check_rows(const FstRows& rows) {
  int64_t labels = std::ranges::count(rows.labels, '\n');
  for (int32_t label : rows.label) check(label >= -1 && label < labels, "an arc has no such label");
  check(rows.frames_before(0).size() == rows.acoustic.size(), "the arcs do not fit");
}

// Two states, with an arc between them.
std::string binary_fst(int costs, bool wide, bool compact) {
  std::string file;
  auto put = [&](auto value) { file.append(reinterpret_cast<const char*>(&value), sizeof value); };
  auto weight = [&] {
    for (int cost = 0; cost < costs; ++cost) wide ? put(1.5) : put(1.5f);
    if (compact) put(1), put(7);
  };
  weight(), put(int64_t(1)), put(3), put(3), weight(), put(1), weight(), put(int64_t(0));
  return file;
}

void read_binary(Text file, Random& random, int costs, bool wide, bool compact) {
  BinaryFst whole(2, costs, wide, compact), pieces = whole;
  bool is_whole = whole.advance(file, 100);
  in_pieces(file, random, [&](Text buffer) { return pieces.advance(buffer, 100); });
  check(whole.size <= file.size() && whole.size == pieces.size && whole.rows.target == pieces.rows.target,
        "it reads otherwise in pieces");
  if (is_whole) check_rows(whole.rows);
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) return std::fputs("usage: scanners ROUNDS SEED\n", stderr), 2;
  Random random(std::stoull(arguments[2]));
  size_t rounds = std::stoull(arguments[1]), refused = 0;
  for (size_t round = 0; round < rounds; ++round) {
    int kind = round % 4, costs = 1 + random.next() % 2, seed = random.next() % 2;
    bool wide = random.next() % 2, compact = random.next() % 2;
    std::string sound = kind == 3 ? binary_fst(costs, wide, compact) : (kind == 2 ? kJson : kind ? kFst : kSlf)[seed];
    Exact file(damaged(sound, random));
    try {
      if (kind == 0) read_slf(file.text, random);
      if (kind == 1) check_rows(read_fst_text(file.text, Layout(random.next() % 4)));
      if (kind == 2) find_end<JsonExtent>(file.text, random);
      if (kind == 3) read_binary(file.text, random, costs, wide, compact);
    } catch (const Fault&) {
      ++refused;
    } catch (const std::exception& error) {
      return std::fprintf(stderr, "round %zu: %s\n", round, error.what()), 1;
    }
  }
  std::printf("%zu damaged files, of which %zu were refused\n", rounds, refused);
  return refused == 0 || refused == rounds;  // then the damage, or the files, would test nothing
}
