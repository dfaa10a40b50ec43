// Leaving Python and coming back. While it shuts down, Python before 3.14 ends any other thread
// that asks for the GIL by unwinding its stack, which C++ frames turn into an abort. Such a thread
// sleeps here instead, as it does in later versions, until the process is gone.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

#include "fartail/cancel.hpp"
#include "fartail/errors.hpp"
#include "numerics/floating_point.hpp"

namespace py = pybind11;

namespace fartail::bindings {

/// `step` is a call of Python's C API, which throws nothing else.
template <class Step>
auto or_sleep_for_ever(const Step& step) {
  try {
    return step();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

class WithoutGil {
 public:
  WithoutGil() = default;
  ~WithoutGil() {
    or_sleep_for_ever([this] { PyEval_RestoreThread(state_); });
  }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

/// On any thread. It throws Cancelled if Python can no longer take the thread on.
class WithGil {
 public:
  static bool is_possible() {
    return Py_IsInitialized() != 0 || PyGILState_GetThisThreadState() != nullptr;
  }

  WithGil()
      : state_(is_possible() ? or_sleep_for_ever([] { return PyGILState_Ensure(); })
                             : throw Cancelled()) {}
  ~WithGil() { PyGILState_Release(state_); }
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;

 private:
  PyGILState_STATE state_;
};

/// With the GIL held. Python code gives it up and asks for it again as it runs.
template <class... Arguments>
py::object call_python(py::handle function, const Arguments&... arguments) {
  const py::tuple all = py::make_tuple(arguments...);
  PyObject* result =
      or_sleep_for_ever([&] { return PyObject_CallObject(function.ptr(), all.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

/// Runs `call` without the GIL, and lets Ctrl-C through.
template <class Call>
auto interruptible(const Call& call) {
  const WithoutGil released;
  const detail::DefaultFloatingPoint environment;
  const CancelScope scope([] {
    const WithGil held;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return false;
  });
  return call();
}

}  // namespace fartail::bindings
