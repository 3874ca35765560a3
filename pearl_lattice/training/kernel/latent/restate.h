// Counts carried over to another set of states, as when states are split or merged.
#pragma once

#include "model/kernel/latent/counts.h"

namespace pearl::latent {

struct Move {
  int from, to;
  float share;
};
using Moves = std::vector<std::vector<Move>>;  // by symbol

// Each count is also scaled by up to `noise` either way, which lets the halves of a split state drift apart.
inline Floats restate(const Layout& before, const Floats& counts, const Layout& after, const Moves& moves, float noise,
                      Random& random) {
  const Skeleton& skeleton = *before.skeleton;
  const std::vector<Move> no_child{{0, 0, 1}};
  Floats moved(after.size);
  auto move_row = [&](const std::vector<Move>& row_moves, size_t from, size_t to, float share) {
    for (const Move& move : row_moves)
      moved[to + move.to] += counts[from + move.from] * share * move.share * (1 + noise * random.signed_uniform());
  };
  for (size_t r = 0; r < skeleton.rules.size(); ++r) {
    const Rule& rule = skeleton.rules[r];
    const Block &old = before.blocks[r], &block = after.blocks[r];
    const std::vector<Move>& right_moves = rule.unary() ? no_child : moves[rule.right];
    if (!rule.joint) {
      move_row(moves[rule.parent], old.offset, block.offset, 1);
      move_row(moves[rule.left], old.offset + old.left_row(), block.offset + block.left_row(), 1);
      move_row(right_moves, old.offset + old.right_row(), block.offset + block.right_row(), 1);
      continue;
    }
    for (const Move& left : moves[rule.left])
      for (const Move& right : right_moves)
        move_row(moves[rule.parent], old.offset + size_t(left.from * old.right_states + right.from) * old.width(),
                 block.offset + size_t(left.to * block.right_states + right.to) * block.width(),
                 left.share * right.share);
  }
  for (size_t slot = 0; slot < skeleton.slot_symbol.size(); ++slot)
    move_row(moves[skeleton.slot_symbol[slot]], before.slot_offset[slot], after.slot_offset[slot], 1);
  return moved;
}

}  // namespace pearl::latent
