#include "numerics/checks.hpp"

#include <cmath>
#include <locale>
#include <sstream>

#include "numerics/machine.hpp"

namespace fartail::detail {
namespace {

template <class Rule>
void require_each(const char* name, const Values& values, const char* rule_text, Rule rule) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isfinite(values[i]) && rule(values[i])) continue;
    reject(name, " must be ", rule_text, ", got ", values[i],
           values.size() > 1 ? text(" at index ", i) : "");
  }
}

}  // namespace

Phrase::Phrase(double number, int digits) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(digits);
  stream << number;
  assign(stream.str());
}

void require_finite(const char* name, const Values& values) {
  require_each(name, values, "finite", [](double) { return true; });
}

void require_positive(const char* name, const Values& values) {
  require_each(name, values, "positive and finite", [](double x) { return x > 0.0; });
}

void require_non_negative(const char* name, const Values& values) {
  require_each(name, values, "non-negative and finite", [](double x) { return x >= 0.0; });
}

void require_within(const char* name, const Values& values, double least, double most) {
  for (const double value : values.vector()) {
    if (value >= least && value <= most) continue;
    reject(name, " is ", value, ", outside the supported range [", least, ", ", most, "]");
  }
}

void require_times(const char* name, const std::vector<double>& times) {
  if (times.empty()) reject(name, " must hold at least one time");
  require_non_negative(name, times);
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] <= times[i - 1]) {
      reject(name, " must increase strictly, but ", times[i], " at index ", i, " follows ",
             times[i - 1]);
    }
  }
}

std::vector<double> one_each(const char* name, const Values& values, std::size_t count,
                             const char* things) {
  if (values.size() == count) return values.vector();
  if (values.size() != 1) reject(name, " has ", values.size(), " values for ", count, " ", things);
  return std::vector<double>(count, values[0]);
}

void require_memory(const char* name, double doubles) {
  const double bytes = doubles * sizeof(double);
  if (bytes < 1e7) return;
  const double limit = 0.75 * usable_memory();
  if (bytes > limit) {
    reject(name, " is too large: the result needs ", bytes / 1e9,
           " GB of memory, and the limit is ", limit / 1e9, " GB. Work in batches");
  }
}

}  // namespace fartail::detail
