// Searches in sorted columns, without the branches that a processor cannot foretell.
#pragma once

#include <cstdint>

namespace pearl {

// Where `key_at` gives `key`, from `first` up to `last`; or -1.
template <class KeyAt, class Key>
int32_t find_sorted_by(KeyAt key_at, int32_t first, int32_t last, Key key) {
  if (first >= last) return -1;
  for (int32_t size = last - first; size > 1;) {
    int32_t half = size / 2;
    first += key_at(first + half) <= key ? half : 0;
    size -= half;
  }
  return key_at(first) == key ? first : -1;
}

template <class Column, class Key>
int32_t find_sorted(const Column& column, int32_t first, int32_t last, Key key) {
  return find_sorted_by([&](int32_t at) { return column[at]; }, first, last, key);
}

}  // namespace pearl
