// The first pass: a full chart under the unsplit grammar, whose likely edges become the forest.
#pragma once

#include "forest.h"

namespace pearl::latent {

// The unsplit grammar, indexed for the chart.
struct CoarseGrammar {
  struct Binary {
    int32_t parent, right, rule;
    float weight;
  };
  struct Unary {
    int32_t parent, rule;
    float weight;
    std::span<const int32_t> labels;  // the chain from the parent down, less the child
  };

  int32_t symbols;
  std::vector<std::vector<Binary>> by_left;  // in order of parent
  std::vector<int32_t> parent_start;         // [parent][left]: where that parent's rules start in by_left[left]
  std::vector<std::vector<Unary>> by_child;
  const Grammar& grammar;

  CoarseGrammar(const Grammar& unsplit, const std::vector<int32_t>& chain_offsets,
                const std::vector<int32_t>& chain_labels)
      : symbols(unsplit.layout.skeleton->symbols), by_left(symbols), by_child(symbols), grammar(unsplit) {
    const auto& rules = unsplit.layout.skeleton->rules;
    for (int32_t r = 0; r < int32_t(rules.size()); ++r) {
      float weight = unsplit.weights[unsplit.layout.blocks[r].offset];
      std::span<const int32_t> labels(chain_labels.data() + chain_offsets[r],
                                      chain_labels.data() + chain_offsets[r + 1]);
      if (rules[r].unary()) by_child[rules[r].left].push_back({rules[r].parent, r, weight, labels});
      else by_left[rules[r].left].push_back({rules[r].parent, rules[r].right, r, weight});
    }
    parent_start.resize(size_t(symbols + 1) * symbols);
    for (int32_t left = 0; left < symbols; ++left) {
      std::vector<Binary>& list = by_left[left];
      std::stable_sort(list.begin(), list.end(), [](const Binary& a, const Binary& b) { return a.parent < b.parent; });
      for (int32_t parent = 0, at = 0; parent <= symbols; ++parent) {
        while (at < int32_t(list.size()) && list[at].parent < parent) ++at;
        parent_start[size_t(parent) * symbols + left] = at;
      }
    }
  }

  std::span<const Binary> rules(int32_t parent, int32_t left) const {
    const int32_t* start = &parent_start[size_t(parent) * symbols + left];
    return {by_left[left].data() + start[0], by_left[left].data() + start[symbols]};
  }
  float stay(int32_t symbol) const { return *grammar.slot(grammar.layout.skeleton->stay_slot(symbol)); }
};

struct Sentence {
  int32_t length = 0;
  std::vector<Leaf> leaves;            // in order of start, then of end
  const float* span_boosts = nullptr;  // [first word][last word][label], logs; may be null
  int32_t labels = 0;

  const float* boosts(int32_t start, int32_t end) const {
    return span_boosts + (size_t(start) * length + end - 1) * labels;
  }
};

class CoarseChart {
 public:
  explicit CoarseChart(const CoarseGrammar& grammar)
      : grammar_(grammar),
        width_(padded(grammar.symbols)),
        pairs_(size_t(width_) * width_),
        paired_(width_),
        factors_(width_, 1) {}

  // A cell drops the symbols that are `beam` times less likely than its best, and the forest the edges whose posterior
  // is under `threshold`. Returns how many theories the chart held.
  size_t parse(const Sentence& sentence, const Expert& expert, const Goal& goal, float beam, float threshold,
               Forest& forest) {
    sentence_ = &sentence;
    reset(expert, goal);
    vectorized([&] {
      for (int32_t size = 1; size <= sentence.length; ++size) {
        checkpoint(bytes_of(rows_, active_));
        for (int32_t start = 0; start + size <= sentence.length; ++start) fill(start, start + size, beam);
      }
    });
    forest.items.clear(), forest.edges.clear(), forest.order.clear();
    forest_ = &forest, threshold_ = threshold;
    if (expand_pieces(goal.many))
      for (int32_t size = sentence.length; size > 0; --size)
        for (int32_t start = 0; start + size <= sentence.length; ++start) expand_cell(start, start + size);
    return active_.size();
  }

 private:
  // A cell has two rows of inside scores under one log scale: `bottom` before any unary rule, and `top` after.
  struct Cell {
    double scale = kImpossible;
    int32_t first_active = 0, last_active = 0, extent = 0;  // the symbols in `top`, and the padded end of them
    int32_t first_leaf = 0, last_leaf = 0;
    int32_t newest_item[2] = {-1, -1};  // of the bottom and the top
  };
  enum Layer { BOTTOM, TOP };

  size_t place(int32_t start, int32_t end) const { return size_t(end) * (end - 1) / 2 + start; }
  Cell& cell(int32_t start, int32_t end) { return cells_[place(start, end)]; }
  float* row(int32_t start, int32_t end, Layer layer) {
    return rows_.data() + (2 * place(start, end) + layer) * width_;
  }
  std::span<const int32_t> active(const Cell& of) const {
    return {active_.data() + of.first_active, active_.data() + of.last_active};
  }

  void reset(const Expert& expert, const Goal& goal) {
    cells_.assign(place(0, sentence_->length + 1), Cell());
    rows_.assign(2 * cells_.size() * width_, 0);
    active_.clear(), older_item_.clear(), leaf_scores_.clear(), goal_weights_.clear();
    alignas(32) float scores[LANES] = {1};
    for (const Leaf& leaf : sentence_->leaves) {
      Cell& holder = cell(leaf.start, leaf.end);
      if (holder.first_leaf == holder.last_leaf) holder.first_leaf = int32_t(leaf_scores_.size());
      if (!leaf.idiom) expert.lexicon.emit(leaf.tagging, scores);
      leaf_scores_.push_back(leaf.log_boost + (leaf.idiom ? 0 : std::log(scores[0])));
      holder.last_leaf = int32_t(leaf_scores_.size());
    }
    for (int32_t symbol = 0; symbol < grammar_.symbols; ++symbol) {
      goal.weigh(expert.grammar, symbol, scores);
      goal_weights_.push_back(scores[0]);
    }
  }

  void load_factors(int32_t start, int32_t end) {
    for (int32_t label = 0; label < sentence_->labels; ++label)
      factors_[label] = std::exp(sentence_->boosts(start, end)[label]);
  }
  float chain_weight(const CoarseGrammar::Unary& rule) const {
    float weight = rule.weight;
    if (sentence_->labels)
      for (int32_t label : rule.labels) weight *= factors_[label];
    return weight;
  }

  void fill(int32_t start, int32_t end, float beam) {
    Cell& target = cell(start, end);
    for (int32_t split = start + 1; split < end; ++split)
      target.scale = std::max(target.scale, cell(start, split).scale + cell(split, end).scale);
    for (int32_t leaf = target.first_leaf; leaf < target.last_leaf; ++leaf)
      target.scale = std::max<double>(target.scale, leaf_scores_[leaf]);
    if (target.scale == kImpossible) return;
    float *bottom = row(start, end, BOTTOM), *top = row(start, end, TOP);
    combine(start, end, target.scale, bottom);
    for (int32_t leaf = target.first_leaf; leaf < target.last_leaf; ++leaf)
      bottom[sentence_->leaves[leaf].tagging.tag] += std::exp(float(leaf_scores_[leaf] - target.scale));
    load_factors(start, end);
    for (int32_t child = 0; child < grammar_.symbols; ++child) {
      if (bottom[child] == 0) continue;
      bottom[child] *= factors_[child];
      top[child] += grammar_.stay(child) * bottom[child];
      for (const auto& rule : grammar_.by_child[child]) top[rule.parent] += chain_weight(rule) * bottom[child];
    }
    keep_likeliest(target, bottom, top, beam);
  }

  // Sums each pair of children over all split points first, so that a rule is applied once a cell.
  void combine(int32_t start, int32_t end, double scale, float* bottom) {
    for (int32_t split = start + 1; split < end; ++split) {
      const Cell &first = cell(start, split), &second = cell(split, end);
      if (first.scale + second.scale < scale - MAX_NATS_APART) continue;
      float factor = std::exp(float(first.scale + second.scale - scale));
      const float *left = row(start, split, TOP), *right = row(split, end, TOP);
      for (int32_t symbol : active(first)) {
        add_scaled(&pairs_[size_t(symbol) * width_], right, factor * left[symbol], second.extent);
        paired_[symbol] = true;
      }
    }
    for (int32_t left = 0; left < grammar_.symbols; ++left) {
      if (!std::exchange(paired_[left], false)) continue;
      float* rights = &pairs_[size_t(left) * width_];
      for (const auto& rule : grammar_.by_left[left])
        if (rights[rule.right] != 0) bottom[rule.parent] += rule.weight * rights[rule.right];
      for (int i = 0; i < width_; i += LANES) lanes(rights + i) = Lanes{};
    }
  }

  void keep_likeliest(Cell& target, float* bottom, float* top, float beam) {
    const std::vector<float>& frequency = grammar_.grammar.frequency;
    float best = 0;
    for (int32_t symbol = 0; symbol < grammar_.symbols; ++symbol)
      best = std::max(best, top[symbol] * frequency[symbol]);
    target.scale = best > 1e-30f ? target.scale + std::log(best) : kImpossible;
    target.first_active = int32_t(active_.size());
    for (int32_t symbol = 0; symbol < grammar_.symbols && target.scale != kImpossible; ++symbol) {
      bool kept = top[symbol] * frequency[symbol] > beam * best;
      bottom[symbol] *= 1 / best;
      top[symbol] = kept ? top[symbol] * (1 / best) : 0;
      if (kept) active_.push_back(symbol), target.extent = padded(symbol + 1);
    }
    target.last_active = int32_t(active_.size());
  }

  int32_t item_for(int32_t start, int32_t end, Layer layer, int32_t symbol, float posterior) {
    int32_t& newest = cell(start, end).newest_item[layer];
    int32_t item = newest;
    while (item >= 0 && forest_->items[item].symbol != symbol) item = older_item_[item];
    if (item < 0) {
      item = int32_t(forest_->items.size());
      forest_->items.push_back({symbol, start, end});
      older_item_.push_back(std::exchange(newest, item));
    }
    forest_->items[item].posterior += posterior;
    return item;
  }

  // Gives an item its likely edges, and its best in any case. `candidates` calls its argument for each possible edge
  // with that edge's share of the item's inside score, and a function that makes the edge from its posterior.
  template <class Candidates>
  void expand(int32_t item, Candidates candidates) {
    float posterior = forest_->items[item].posterior, cut = threshold_ / posterior, best = 0;
    size_t first = forest_->edges.size();
    for (int attempt = 0; attempt < 2 && forest_->edges.size() == first; ++attempt, cut = best * 0.999f)
      candidates([&](float share, auto make) {
        best = std::max(best, share);
        if (share >= cut && share > 0) forest_->edges.push_back(make(std::max(share * posterior, 1e-30f)));
      });
    forest_->items[item].first_edge = int32_t(first), forest_->items[item].last_edge = int32_t(forest_->edges.size());
    forest_->order.push_back(item);
  }

  // Item n is the run of pieces that ends after word n.
  bool expand_pieces(bool many) {
    int32_t length = sentence_->length;
    std::vector<double> reached(length + 1, kImpossible);
    reached[0] = 0;
    for (int32_t end = 0; end <= length; ++end) {
      forest_->items.push_back({-1, 0, end});
      older_item_.push_back(-1);
      for (int32_t start = 0; start < end && (many || (start == 0 && end == length)); ++start) {
        double piece = 0;
        for (int32_t symbol : active(cell(start, end))) piece += goal_weights_[symbol] * row(start, end, TOP)[symbol];
        double score = reached[start] + cell(start, end).scale + std::log(piece);
        if (score > kImpossible) reached[end] = log_add(score, reached[end]);
      }
    }
    if (!(reached[length] > kImpossible)) return false;
    forest_->items[length].posterior = 1;
    for (int32_t end = length; end > 0; --end)
      if (forest_->items[end].posterior > 0)
        expand(end, [&](auto offer) {
          for (int32_t start = 0; start < (many ? end : 1); ++start) {
            double factor = std::exp(reached[start] + cell(start, end).scale - reached[end]);
            for (int32_t symbol : active(cell(start, end)))
              offer(float(factor * goal_weights_[symbol] * row(start, end, TOP)[symbol]), [&](float posterior) {
                forest_->items[start].posterior += posterior;
                return Edge{Edge::PIECE,        0, item_for(start, end, TOP, symbol, posterior),
                            start ? start : -1, 0, posterior};
              });
          }
        });
    return true;
  }

  void expand_cell(int32_t start, int32_t end) {
    if (cell(start, end).newest_item[TOP] < 0) return;
    checkpoint(bytes_of(rows_, forest_->edges, forest_->items));
    load_factors(start, end);
    for (int32_t item = cell(start, end).newest_item[TOP]; item >= 0; item = older_item_[item])
      expand(item, [&](auto offer) { offer_unaries(start, end, forest_->items[item].symbol, offer); });
    for (int32_t item = cell(start, end).newest_item[BOTTOM]; item >= 0; item = older_item_[item])
      expand(item, [&](auto offer) { offer_binaries(start, end, forest_->items[item].symbol, offer); });
  }

  template <class Offer>
  void offer_unaries(int32_t start, int32_t end, int32_t parent, Offer offer) {
    const float* bottom = row(start, end, BOTTOM);
    float whole = row(start, end, TOP)[parent];
    offer(grammar_.stay(parent) * bottom[parent] / whole, [&](float posterior) {
      int32_t slot = grammar_.grammar.layout.skeleton->stay_slot(parent);
      return Edge{Edge::STAY, slot, item_for(start, end, BOTTOM, parent, posterior), -1, 0, posterior};
    });
    for (int32_t child = 0; child < grammar_.symbols; ++child) {
      if (bottom[child] == 0) continue;
      for (const auto& rule : grammar_.by_child[child])
        if (rule.parent == parent)
          offer(chain_weight(rule) * bottom[child] / whole, [&](float posterior) {
            float log_boost = sentence_->labels ? std::log(chain_weight(rule) / rule.weight) : 0;
            return Edge{Edge::RULE, rule.rule, item_for(start, end, BOTTOM, child, posterior),
                        -1,         log_boost, posterior};
          });
    }
  }

  template <class Offer>
  void offer_binaries(int32_t start, int32_t end, int32_t parent, Offer offer) {
    const Cell& whole = cell(start, end);
    float unit = factors_[parent] / row(start, end, BOTTOM)[parent];
    float log_boost = parent < sentence_->labels ? sentence_->boosts(start, end)[parent] : 0;
    for (int32_t leaf = whole.first_leaf; leaf < whole.last_leaf; ++leaf)
      if (sentence_->leaves[leaf].tagging.tag == parent)
        offer(unit * float(std::exp(leaf_scores_[leaf] - whole.scale)), [&](float posterior) {
          return Edge{Edge::LEAF, leaf, -1, -1, log_boost + sentence_->leaves[leaf].log_boost, posterior};
        });
    for (int32_t split = start + 1; split < end; ++split) {
      float factor = unit * std::exp(float(cell(start, split).scale + cell(split, end).scale - whole.scale));
      const float *left = row(start, split, TOP), *right = row(split, end, TOP);
      for (int32_t symbol : active(cell(start, split)))
        for (const auto& rule : grammar_.rules(parent, symbol))
          offer(rule.weight * right[rule.right] * left[symbol] * factor, [&](float posterior) {
            int32_t first = item_for(start, split, TOP, symbol, posterior);
            return Edge{Edge::RULE, rule.rule, first, item_for(split, end, TOP, rule.right, posterior),
                        log_boost,  posterior};
          });
    }
  }

  static constexpr double MAX_NATS_APART = 40;  // a split point further behind than this is lost in rounding

  const CoarseGrammar& grammar_;
  int width_;
  Floats pairs_, rows_;
  std::vector<char> paired_;
  std::vector<float> factors_, leaf_scores_, goal_weights_;
  std::vector<Cell> cells_;
  std::vector<int32_t> active_, older_item_;
  const Sentence* sentence_ = nullptr;
  Forest* forest_ = nullptr;
  float threshold_ = 0;
};

}  // namespace pearl::latent
