// Columns in and out of numpy. Only bindings.cpp files include this, so the kernels stay plain C++.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <vector>

namespace pearl {

namespace nb = nanobind;

// Objects that are still alive when Python exits are no fault of the user's, who should not be warned of them.
inline void quieten() { nb::set_leak_warnings(false); }

using Released = nb::call_guard<nb::gil_scoped_release>;

template <class T>
using In = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::vector<T> to_vector(const In<T>& column) {
  return {column.data(), column.data() + column.size()};
}

template <class T>
Out<T> to_array(std::vector<T> values) {
  auto* held = new std::vector<T>(std::move(values));
  nb::capsule owner(held, [](void* pointer) noexcept { delete static_cast<std::vector<T>*>(pointer); });
  return Out<T>(held->data(), {held->size()}, owner);
}

}  // namespace pearl
