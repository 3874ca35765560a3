// Columns in and out of numpy. Only bindings.cpp files include this, so the kernels stay plain C++.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <vector>

#include "budget.h"

namespace pearl {

namespace nb = nanobind;

// Objects that are still alive when Python exits are no fault of the user's, who should not be warned of them.
inline void quieten() { nb::set_leak_warnings(false); }

// Puts a call under the budget that Python's context holds, if it holds one.
class Budgeting {
 public:
  // Once, in each module that has such calls.
  static void prepare() {
    nb::module_ stopping = nb::module_::import_("pearl_lattice.stopping");
    variable_ = nb::object(stopping.attr("BUDGET")).release().ptr();
    python_clock_lead = nb::cast<double>(nb::module_::import_("time").attr("monotonic")()) - steady_seconds();
    nb::register_exception_translator(
        [](const std::exception_ptr& thrown, void* kind) {
          try {
            std::rethrow_exception(thrown);
          } catch (const Stopped& stopped) {
            PyErr_SetString(static_cast<PyObject*>(kind), stopped.what());
          }
        },
        nb::object(stopping.attr("Stopped")).release().ptr());
  }

  Budgeting() : outer_(budget) {
    PyObject* value = nullptr;
    if (PyContextVar_Get(variable_, Py_None, &value) < 0) throw nb::python_error();
    cells_ = nb::steal(value);
    bool is_set = PyByteArray_Check(value) && PyByteArray_Size(value) == sizeof(Budget);
    budget = is_set ? reinterpret_cast<Budget*>(PyByteArray_AsString(value)) : nullptr;
  }
  ~Budgeting() { budget = outer_; }

 private:
  static inline PyObject* variable_ = nullptr;
  Budget* outer_;
  nb::object cells_;
};

// The same, without the GIL.
struct Working : Budgeting {
  nb::gil_scoped_release released;
};

using Released = nb::call_guard<nb::gil_scoped_release>;
using Budgeted = nb::call_guard<Working>;

template <class T>
using In = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::span<const T> view(const In<T>& column) {
  return {column.data(), column.size()};
}

// A kernel's object that reads arrays where they lie, together with those arrays.
template <class Reader>
struct Viewing : Reader {
  std::vector<nb::ndarray<nb::ro>> arrays;

  template <class... Arrays>
  explicit Viewing(Reader reader, const Arrays&... held)
      : Reader(std::move(reader)), arrays{nb::ndarray<nb::ro>(held)...} {}
};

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
