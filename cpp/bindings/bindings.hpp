// What the binding files share: conversions of the array types.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>

#include "fartail/arrays.hpp"
#include "fartail/options.hpp"
#include "interpreter.hpp"
#include "numerics/checks.hpp"

namespace fartail::bindings {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

template <class Concrete, class... Arguments>
Option make_option(const Arguments&... arguments) {
  return Concrete(arguments...);
}

void bind_arrays(py::module_& module);
void bind_calibration(py::module_& module);
void bind_engine(py::module_& module);
void bind_gaussian(py::module_& module);
void bind_joint(py::module_& module);
void bind_mixtures(py::module_& module);
void bind_numerics(py::module_& module);
void bind_portfolio(py::module_& module);
void bind_pricing(py::module_& module);
void bind_rainbows(py::module_& module);
void bind_exercise(py::module_& module);

/// numpy's own copy would give up the GIL.
template <class Entry>
py::array_t<Entry> as_array(const Entry* values, const std::vector<std::size_t>& shape) {
  py::array_t<Entry> copy(shape);
  std::copy_n(values, copy.size(), copy.mutable_data());
  return copy;
}

template <class Entry>
py::array_t<Entry> as_array(const std::vector<Entry>& values) {
  return as_array(values.data(), {values.size()});
}

/// An array of `shape`, which `fill` writes without the GIL.
template <class Fill>
Array filled(const std::vector<std::size_t>& shape, const Fill& fill) {
  double size = 1.0;
  for (const std::size_t length : shape) size *= static_cast<double>(length);
  detail::require_memory("size", size);
  Array result(shape);
  double* out = result.mutable_data();
  interruptible([&] { fill(out); });
  return result;
}

}  // namespace fartail::bindings

namespace pybind11::detail {

template <>
struct type_caster<fartail::Values> {
  PYBIND11_TYPE_CASTER(fartail::Values, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto array = fartail::bindings::Array::ensure(source);
    if (!array) return false;
    value = std::vector<double>(array.data(), array.data() + array.size());
    return true;
  }
};

/// None is the empty matrix.
template <>
struct type_caster<fartail::Matrix> {
  PYBIND11_TYPE_CASTER(fartail::Matrix, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    if (source.is_none()) return true;
    const auto array = fartail::bindings::Array::ensure(source);
    if (!array || array.ndim() != 2) return false;
    value = fartail::Matrix(array.shape(0), array.shape(1));
    std::copy_n(array.data(), value.size(), value.data());
    return true;
  }

  static handle cast(const fartail::Matrix& matrix, return_value_policy /*policy*/,
                     handle /*parent*/) {
    return fartail::bindings::as_array(matrix.data(), {matrix.rows(), matrix.cols()}).release();
  }
};

}  // namespace pybind11::detail
