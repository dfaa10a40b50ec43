// One checker per kind of argument. Each message gives the argument, the rule and the value.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/errors.hpp"
#include "numerics/floating_point.hpp"

namespace fartail::detail {

/// A part of a message: words, or a number. Formatting out of line keeps the build short.
struct Phrase : std::string {
  Phrase(const char* words) : std::string(words) {}
  Phrase(const std::string& words) : std::string(words) {}
  Phrase(double number, int digits = 6);
  template <class Integer, class = std::enable_if_t<std::is_integral_v<Integer>>>
  Phrase(Integer number) : std::string(std::to_string(number)) {}
};

// Parts go by value, so that literals of every length share one instantiation.
// NOLINTBEGIN(performance-unnecessary-value-param)
template <class... Parts>
[[gnu::cold, gnu::noinline]] std::string text(Parts... parts) {
  std::string message;
  ((message += Phrase(parts)), ...);
  return message;
}

template <class... Parts>
[[noreturn, gnu::cold]] void reject(Parts... parts) {
  throw InvalidArgument(text(parts...));
}

// NOLINTEND(performance-unnecessary-value-param)

void require_finite(const char* name, const Values& values);
void require_positive(const char* name, const Values& values);
void require_non_negative(const char* name, const Values& values);
/// A limit of size: beyond it, intermediate results would leave the range of a double.
void require_within(const char* name, const Values& values, double least, double most);
/// Finite, non-negative, strictly increasing and not empty.
void require_times(const char* name, const std::vector<double>& times);

/// `values` with one entry for each of `count` `things`; a single value is repeated.
std::vector<double> one_each(const char* name, const Values& values, std::size_t count,
                             const char* things);

/// Refuses a result of `doubles` numbers that would take over three quarters of the memory.
void require_memory(const char* name, double doubles);

}  // namespace fartail::detail
