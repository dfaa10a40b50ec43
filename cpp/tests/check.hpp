// A small test runner, so that the core needs nothing beyond its own dependencies to be tested.
#pragma once

#include <cmath>
#include <string>

#include "numerics/checks.hpp"

namespace check {

bool add_test(const char* name, void (*body)());
void fail(const char* file, int line, const std::string& message);

}  // namespace check

#define TEST(name)                                                             \
  static void name();                                                          \
  static const bool name##_added = check::add_test(__FILE__ ": " #name, name); \
  static void name()

#define CHECK(condition) ((condition) ? void() : check::fail(__FILE__, __LINE__, #condition))

#define CHECK_NEAR(actual, expected, tolerance)                                     \
  do {                                                                              \
    const double got_ = (actual), wanted_ = (expected), allowed_ = (tolerance);     \
    if (got_ != wanted_ && !(std::abs(got_ - wanted_) <= allowed_)) {               \
      using fartail::detail::Phrase;                                                \
      check::fail(__FILE__, __LINE__,                                               \
                  fartail::detail::text(#actual " is ", Phrase(got_, 17), ", not ", \
                                        Phrase(wanted_, 17), " +- ", allowed_));    \
    }                                                                               \
  } while (false)

/// The expression throws `Error`, with `fragment` in its message.
#define CHECK_THROWS(Error, fragment, ...)                                 \
  do {                                                                     \
    try {                                                                  \
      static_cast<void>(__VA_ARGS__);                                      \
      check::fail(__FILE__, __LINE__, #__VA_ARGS__ " did not throw");      \
    } catch (const Error& error) {                                         \
      if (std::string(error.what()).find(fragment) == std::string::npos) { \
        check::fail(__FILE__, __LINE__, error.what());                     \
      }                                                                    \
    }                                                                      \
  } while (false)
