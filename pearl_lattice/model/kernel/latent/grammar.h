// Smoothed probabilities from expected counts. Training and loading share this, so a model file holds only counts.
#pragma once

#include "counts.h"

namespace pearl::latent {

constexpr float JOINT_PRIOR = 6;        // counts' worth of belief that a rule's three states are independent
constexpr float MARGINAL_PRIOR = 1;     // and that each is distributed as it is in all rules
constexpr float RULE_POOLING = 0.005f;  // the share of a state's rules that it takes from its whole symbol
constexpr float WORD_POOLING = 0.01f;
constexpr float TINY_COUNT = 1e-3f;

// Turns counts of an event by state into its probabilities by state, each pooled a little with the other states'.
class Normalizer {
 public:
  Normalizer(const float* totals, int states, float pooling) : width_(padded(states)) {
    float sum = 0;
    for (int state = 0; state < states; ++state) sum += totals[state];
    for (int state = 0; state < width_; ++state) {
      bool used = state < states && totals[state] > 0;
      own_[state] = used ? (1 - pooling) / totals[state] : 0;
      shared_[state] = used ? pooling / sum : 0;
    }
  }

  void operator()(float* row) const {
    Lanes sums{};
    for (int i = 0; i < width_; i += LANES) sums += lanes(row + i);
    float sum = total(sums);
    for (int i = 0; i < width_; i += LANES)
      lanes(row + i) = lanes(row + i) * lanes(own_ + i) + sum * lanes(shared_ + i);
  }

 private:
  int width_;
  float own_[MAX_STATES], shared_[MAX_STATES];
};

// A rule's counts summed for each state of its parent, left child and right child.
struct Marginals {
  float parent[MAX_STATES]{}, left[MAX_STATES]{}, right[MAX_STATES]{};
  float count = 0;

  Marginals(const Block& block, const float* counts) {
    if (block.joint) {
      sum_joint(block, counts);
    } else {
      std::copy_n(counts, block.parent_states, parent);
      std::copy_n(counts + block.left_row(), block.left_states, left);
      std::copy_n(counts + block.right_row(), block.right_states, right);
    }
    for (int state = 0; state < block.parent_states; ++state) count += parent[state];
  }

 private:
  void sum_joint(const Block& block, const float* counts) {
    Lanes by_right[MAX_STATES];
    std::fill_n(by_right, block.right_states, Lanes{});
    for (int b = 0; b < block.left_states; ++b) {
      Lanes by_left{};
      for (int c = 0; c < block.right_states; ++c)
        for (int a = 0; a < block.width(); a += LANES, counts += LANES) {
          lanes(parent + a) += lanes(counts);
          by_left += lanes(counts);
          by_right[c] += lanes(counts);
        }
      left[b] = total(by_left);
    }
    for (int c = 0; c < block.right_states; ++c) right[c] = total(by_right[c]);
  }
};

// A node's state first takes a unary chain or stays; what it has then become takes a binary rule or a word.
// `weights` is laid out as the counts are. The slots of words and spellings are left as counts.
struct Grammar {
  Layout layout;
  Floats weights;
  Floats shares;                 // of each state in its symbol
  std::vector<float> frequency;  // of each symbol among all nodes

  Grammar(Layout where, Floats counts) : layout(std::move(where)), weights(std::move(counts)) { estimate(); }

  const float* slot(int32_t index) const { return weights.data() + layout.slot_offset[index]; }
  const float* share(int32_t symbol) const { return shares.data() + layout.state_offset[symbol]; }

  // Replaces the counts in `weights` by probabilities.
  void estimate() {
    vectorized([&] {
      std::vector<Marginals> marginals;
      marginals.reserve(layout.blocks.size());
      for (const Block& block : layout.blocks) marginals.emplace_back(block, weights.data() + block.offset);
      find_shares(marginals);
      Floats unary_totals(layout.all_states()), binary_totals(layout.all_states());
      const auto& rules = layout.skeleton->rules;
      auto totals = [&](const Rule& rule) {
        return (rule.unary() ? unary_totals : binary_totals).data() + layout.state_offset[rule.parent];
      };
      for (size_t r = 0; r < rules.size(); ++r) smooth(rules[r], layout.blocks[r], marginals[r], totals(rules[r]));
      estimate_slots(unary_totals);
      for (size_t r = 0; r < rules.size(); ++r) {
        const Block& block = layout.blocks[r];
        Normalizer normalize(totals(rules[r]), block.parent_states, RULE_POOLING);
        for (int row = 0; row < (block.joint ? block.pairs() : 1); ++row)
          normalize(weights.data() + block.offset + row * block.width());
      }
    });
  }

 private:
  void find_shares(const std::vector<Marginals>& marginals) {
    const Skeleton& skeleton = *layout.skeleton;
    shares.assign(layout.all_states(), 0);
    auto add = [&](int32_t symbol, const float* row) {
      add_scaled(shares.data() + layout.state_offset[symbol], row, 1, layout.width(symbol));
    };
    for (int32_t symbol = 0; symbol < skeleton.symbols; ++symbol) add(symbol, slot(skeleton.stay_slot(symbol)));
    for (size_t r = 0; r < marginals.size(); ++r) {
      if (!skeleton.rules[r].unary()) continue;
      add(skeleton.rules[r].parent, marginals[r].parent);
      add(skeleton.rules[r].left, marginals[r].left);
    }
    frequency.clear();
    float nodes = 0;
    for (int32_t symbol = 0; symbol < skeleton.symbols; ++symbol) {
      float *row = shares.data() + layout.state_offset[symbol], sum = 0;
      for (int state = 0; state < layout.states[symbol]; ++state) sum += row[state] += TINY_COUNT;
      for (int state = 0; state < layout.states[symbol]; ++state) row[state] /= sum;
      std::fill(row + layout.states[symbol], row + layout.width(symbol), 0.0f);
      frequency.push_back(sum);
      nodes += sum;
    }
    for (float& count : frequency) count /= nodes;
  }

  // Turns a row of counts into a distribution, drawn towards the symbol's own.
  void distribute(float* row, int32_t symbol) const {
    if (symbol < 0) return void(row[0] = 1);
    float sum = 0;
    for (int state = 0; state < layout.states[symbol]; ++state)
      sum += row[state] += MARGINAL_PRIOR * share(symbol)[state];
    for (int state = 0; state < layout.states[symbol]; ++state) row[state] /= sum;
  }

  void smooth(const Rule& rule, const Block& block, Marginals& marginals, float* totals) {
    float* counts = weights.data() + block.offset;
    float count = std::max(marginals.count, 0.1f);  // a chain that was seen only inside longer ones has no counts
    float trust = block.joint ? count / (count + JOINT_PRIOR) : 0;
    add_scaled(totals, marginals.parent, trust, block.width());
    distribute(marginals.parent, rule.parent);
    distribute(marginals.left, rule.left);
    distribute(marginals.right, rule.right);
    for (int a = 0; a < block.width(); ++a) totals[a] += marginals.parent[a] *= (1 - trust) * count;
    if (!block.joint) {
      std::copy_n(marginals.parent, block.width(), counts);
      std::copy_n(marginals.left, padded(block.left_states), counts + block.left_row());
      std::copy_n(marginals.right, padded(block.right_states), counts + block.right_row());
      return;
    }
    for (int b = 0; b < block.left_states; ++b)
      for (int c = 0; c < block.right_states; ++c)
        for (int a = 0; a < block.width(); a += LANES, counts += LANES)
          lanes(counts) =
              trust * lanes(counts) + (marginals.left[b] * marginals.right[c]) * lanes(marginals.parent + a);
  }

  void estimate_slots(Floats& unary_totals) {
    const Skeleton& skeleton = *layout.skeleton;
    float trees = TINY_COUNT;
    for (int32_t index = 0; index < skeleton.first_word_slot(); ++index) {
      int32_t symbol = skeleton.slot_symbol[index];
      float *row = weights.data() + layout.slot_offset[index], count = 0;
      for (int state = 0; state < layout.states[symbol]; ++state) count += row[state];
      distribute(row, symbol);
      if (index == skeleton.start_slot(symbol)) trees += count;
      else count = std::max(count, TINY_COUNT);
      for (int state = 0; state < layout.states[symbol]; ++state) row[state] *= count;
    }
    for (int32_t symbol = 0; symbol < skeleton.symbols; ++symbol) {
      float* start = weights.data() + layout.slot_offset[skeleton.start_slot(symbol)];
      float* stay = weights.data() + layout.slot_offset[skeleton.stay_slot(symbol)];
      float* totals = unary_totals.data() + layout.state_offset[symbol];
      for (int state = 0; state < layout.states[symbol]; ++state) start[state] /= trees;
      add_scaled(totals, stay, 1, layout.width(symbol));
      Normalizer(totals, layout.states[symbol], RULE_POOLING)(stay);
    }
  }
};

}  // namespace pearl::latent
