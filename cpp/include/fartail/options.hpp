// Options on the basket sum(weights * S). Empty weights are all ones. Times are in years, and
// every option pays at its maturity, even if its last fixing is earlier.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "fartail/arrays.hpp"

namespace fartail {

namespace detail {
struct Terms;
struct Access;
}  // namespace detail

enum class Kind { put, call };

/// The times at which an option looks at the basket.
class Fixings {
 public:
  /// maturity / count, 2 maturity / count, ..., maturity.
  Fixings(std::int64_t count) : count_(count) {}
  /// Increasing times in [0, maturity].
  Fixings(std::vector<double> times) : times_(std::move(times)) {}
  Fixings(std::initializer_list<double> times) : times_(times) {}

  /// The checked times for an option of this maturity.
  std::vector<double> times(double maturity) const;

 private:
  std::optional<std::int64_t> count_;
  std::vector<double> times_;
};

/// Any option, at one strike or several: an immutable value, cheap to copy.
class Option {
 protected:
  explicit Option(detail::Terms terms);

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::Terms> terms_;
};

/// A put or call on the basket at maturity.
class European : public Option {
 public:
  European(const Values& strike, double maturity, Kind kind, const Values& weights = {});
};

/// A put or call on the average of the basket over the fixings.
class Asian : public Option {
 public:
  Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
        const Values& weights = {});
};

}  // namespace fartail
