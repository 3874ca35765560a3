// Learns latent states by splitting each in two, running EM and merging the splits that gain least
// (Petrov, Barrett, Thibaux and Klein 2006). Only exactly rounded arithmetic is used, so every machine gets the same.
#pragma once

#include <numeric>

#include "expectation.h"
#include "restate.h"

namespace pearl::latent {

constexpr float SPLIT_NOISE = 0.8f;
constexpr float MAX_STEP = 0.7f;   // how far one batch may move a frequent rule's counts
constexpr float STEP_SAMPLES = 4;  // a batch that holds this many of a rule moves it half that far

class Trainer {
 public:
  Trainer(std::shared_ptr<const Skeleton> skeleton, std::vector<Node> nodes, std::vector<int32_t> tree_offsets,
          uint64_t seed)
      : nodes_(std::move(nodes)),
        tree_offsets_(std::move(tree_offsets)),
        order_(tree_offsets_.size() - 1),
        random_(seed),
        counts_(unsplit_counts(Layout(skeleton, std::vector<int32_t>(skeleton->symbols, 1)))),
        grammar_(Layout(skeleton, std::vector<int32_t>(skeleton->symbols, 1)), counts_) {
    std::iota(order_.begin(), order_.end(), 0);
    uses_ = uses(order_);
  }

  void split() {
    Moves moves;
    std::vector<int32_t> states;
    for (int32_t count : layout().states) {
      require(2 * count <= MAX_STATES, "too many splits");
      moves.emplace_back();
      for (int state = 0; state < 2 * count; ++state) moves.back().push_back({state / 2, state, 0.5f});
      states.push_back(2 * count);
    }
    adopt(states, moves, SPLIT_NOISE);
  }

  // One pass over the trees. With several batches the counts move after each, which needs far fewer passes than EM.
  void improve(int batches) {
    random_.shuffle(order_);
    Floats fresh(layout().size);
    for (int batch = 0; batch < batches; ++batch) {
      size_t first = order_.size() * batch / batches, last = order_.size() * (batch + 1) / batches;
      std::span<const int32_t> trees(order_.data() + first, last - first);
      TreeScores scores(grammar_);
      vectorized([&] {
        for (int32_t index : trees) scores.count(tree(index), fresh.data());
        blend(fresh, uses(trees));
      });
      grammar_.weights = counts_;
      grammar_.estimate();
    }
  }

  // Undoes this share of the last split.
  void merge(float share) {
    std::vector<Likelihood> kept = likelihood_if_merged();
    std::vector<size_t> pairs;
    for (size_t symbol = 0; symbol < layout().states.size(); ++symbol)
      for (int state = 0; state + 1 < layout().states[symbol]; state += 2)
        pairs.push_back(layout().state_offset[symbol] + state);
    std::stable_sort(pairs.begin(), pairs.end(), [&](size_t a, size_t b) { return kept[b] < kept[a]; });
    std::vector<char> joins_previous(layout().all_states());
    for (size_t rank = 0; rank < size_t(share * float(pairs.size())); ++rank) joins_previous[pairs[rank] + 1] = true;
    Moves moves(layout().states.size());
    std::vector<int32_t> states(moves.size());
    for (size_t symbol = 0; symbol < moves.size(); ++symbol)
      for (int state = 0; state < layout().states[symbol]; ++state) {
        states[symbol] += !joins_previous[layout().state_offset[symbol] + state];
        moves[symbol].push_back({state, states[symbol] - 1, 1});
      }
    adopt(states, moves, 0);
  }

  const Layout& layout() const { return grammar_.layout; }
  const Floats& counts() const { return counts_; }

 private:
  // A long product, kept without logarithms because libraries round those differently.
  struct Likelihood {
    int64_t exponent = 0;
    double mantissa = 1;

    void normalize() {
      int shift;
      mantissa = std::frexp(mantissa, &shift);
      exponent += shift;
    }
    void operator*=(double factor) {
      mantissa *= factor;
      if (mantissa < 1e-100 || mantissa > 1e100) normalize();
    }
    auto operator<=>(const Likelihood&) const = default;
  };

  std::span<const Node> tree(int32_t index) const {
    return {nodes_.data() + tree_offsets_[index], nodes_.data() + tree_offsets_[index + 1]};
  }

  // How often some trees use each rule, and after the rules each slot.
  std::vector<float> uses(std::span<const int32_t> trees) const { return uses(trees, *layout().skeleton); }
  std::vector<float> uses(std::span<const int32_t> trees, const Skeleton& skeleton) const {
    std::vector<float> found(skeleton.rules.size() + skeleton.slot_symbol.size());
    float* slots = found.data() + skeleton.rules.size();
    for (int32_t index : trees) {
      for (const Node& node : tree(index)) {
        ++(node.kind == Node::RULE ? found.data() : slots)[node.index];
        if (node.kind == Node::WORD && node.left >= 0) ++slots[node.left];
      }
      ++slots[skeleton.start_slot(tree(index).back().symbol)];
    }
    return found;
  }

  Floats unsplit_counts(const Layout& unsplit) const {
    std::vector<int32_t> trees(order_.size());
    std::iota(trees.begin(), trees.end(), 0);
    std::vector<float> found = uses(trees, *unsplit.skeleton);
    Floats counts(unsplit.size);
    size_t next = 0;
    for (const Block& block : unsplit.blocks) {
      for (int row = 0; row < block.size(); row += LANES) counts[block.offset + row] = found[next];
      ++next;
    }
    for (size_t offset : unsplit.slot_offset) counts[offset] = found[next++];
    return counts;
  }

  // Moves the counts towards a batch's, which it clears. Each rule keeps its true total, however the batch fell.
  void blend(Floats& fresh, const std::vector<float>& batch_uses) {
    size_t next = 0;
    auto blend_block = [&](size_t offset, int size) {
      float seen = batch_uses[next], all = uses_[next];
      ++next;
      if (seen == 0) return;
      float step = std::max(seen / all, MAX_STEP * seen / (seen + STEP_SAMPLES));
      for (size_t i = offset; i < offset + size; i += LANES) {
        lanes(&counts_[i]) = (1 - step) * lanes(&counts_[i]) + (step * all / seen) * lanes(&fresh[i]);
        lanes(&fresh[i]) = Lanes{};
      }
    };
    for (const Block& block : layout().blocks) blend_block(block.offset, block.size());
    for (size_t slot = 0; slot < layout().slot_offset.size(); ++slot)
      blend_block(layout().slot_offset[slot], layout().width(layout().skeleton->slot_symbol[slot]));
  }

  // For each pair of twin states, at the first one's place: the share of the likelihood left if they were one.
  std::vector<Likelihood> likelihood_if_merged() {
    std::vector<Likelihood> kept(layout().all_states());
    Floats fresh(layout().size);
    TreeScores scores(grammar_);
    for (int32_t index : order_) {
      std::span<const Node> nodes = tree(index);
      vectorized([&] { scores.count(nodes, fresh.data()); });
      for (size_t n = 0; n < nodes.size(); ++n) {
        if (nodes[n].kind == Node::STAY) continue;  // the same state as its child
        int32_t symbol = nodes[n].symbol;
        const float *in = scores.inside(n), *out = scores.outside(n), *share = grammar_.share(symbol);
        for (int a = 0, b = 1; b < layout().states[symbol]; a += 2, b += 2) {
          double apart = double(in[a]) * out[a] + double(in[b]) * out[b];
          double together = double(share[a] * in[a] + share[b] * in[b]) / (share[a] + share[b]) * (out[a] + out[b]);
          kept[layout().state_offset[symbol] + a] *= std::max(1 - apart + together, 1e-6);
        }
      }
    }
    for (Likelihood& likelihood : kept) likelihood.normalize();
    counts_ = std::move(fresh);
    return kept;
  }

  void adopt(const std::vector<int32_t>& states, const Moves& moves, float noise) {
    Layout after(layout().skeleton, states);
    counts_ = restate(layout(), counts_, after, moves, noise, random_);
    grammar_ = Grammar(std::move(after), counts_);
  }

  std::vector<Node> nodes_;
  std::vector<int32_t> tree_offsets_, order_;
  Random random_;
  Floats counts_;
  Grammar grammar_;
  std::vector<float> uses_;
};

}  // namespace pearl::latent
