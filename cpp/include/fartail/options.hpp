// Options on the basket sum(weights * S). Empty weights are all ones. Times are in years, and
// every option pays at its maturity, even if its last fixing is earlier.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/handle.hpp"

namespace fartail {

class Option;

namespace detail {
class Claim;
const std::shared_ptr<const Claim>& claim_of(const Option& option);
}  // namespace detail

enum class Kind { put, call };
enum class Average { arithmetic, geometric };
enum class Knock { down_and_in, down_and_out, up_and_in, up_and_out };
enum class DoubleKnock { out, in };

/// The times at which an option looks at the basket.
class Fixings {
 public:
  /// maturity / count, 2 maturity / count, ..., maturity.
  static Fixings evenly(std::int64_t count) { return Fixings(count); }
  template <class Real, class = std::enable_if_t<std::is_floating_point_v<Real>>>
  static Fixings evenly(Real count) = delete;
  /// Increasing times in [0, maturity].
  static Fixings at(std::vector<double> times) { return Fixings(std::move(times)); }

  /// The same without a name, which is easy to get wrong: Fixings{5} is one fixing, in five years.
  Fixings(std::int64_t count) : count_(count) {}
  Fixings(std::vector<double> times) : times_(std::move(times)) {}
  Fixings(std::initializer_list<double> times) : times_(times) {}

  bool empty() const { return !count_ && times_.empty(); }
  /// The checked times for an option of this maturity.
  FARTAIL_API std::vector<double> times(double maturity) const;

 private:
  std::optional<std::int64_t> count_;
  std::vector<double> times_;
};

/// Any option, at one strike or several: an immutable value, cheap to copy.
class Option {
 public:
  /// A Payoff has the one strike 1, which it does not use.
  FARTAIL_API const std::vector<double>& strikes() const;
  FARTAIL_API double maturity() const;
  FARTAIL_API const std::vector<double>& fixings() const;
  /// As they were given.
  FARTAIL_API const std::vector<double>& weights() const;

 protected:
  explicit Option(std::shared_ptr<const detail::Claim> claim) : claim_(std::move(claim)) {}

 private:
  friend const std::shared_ptr<const detail::Claim>& detail::claim_of(const Option& option);
  detail::Handle<detail::Claim> claim_;
};

/// A put or call on the basket at maturity.
class European : public Option {
 public:
  FARTAIL_API European(const Values& strike, double maturity, Kind kind,
                       const Values& weights = {});

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// A put or call on the average of the basket over the fixings, and of its `past` values. With
/// those, there need be no fixing left.
class Asian : public Option {
 public:
  FARTAIL_API Asian(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                    const Values& weights = {}, Average average = Average::arithmetic,
                    const Values& past = {});

  Kind kind() const { return kind_; }
  Average average() const { return average_; }

 private:
  Kind kind_;
  Average average_;
};

/// Pays 1 if the basket ends below (put) or above (call) the strike.
class Digital : public Option {
 public:
  FARTAIL_API Digital(const Values& strike, double maturity, Kind kind, const Values& weights = {});

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// A European option that is knocked in or out if the basket is at or beyond `barrier` at a fixing.
/// If it is dead at maturity, it then pays `rebate`.
class Barrier : public Option {
 public:
  FARTAIL_API Barrier(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                      double barrier, Knock knock, const Values& weights = {}, double rebate = 0.0);

  Kind kind() const { return kind_; }
  double barrier() const { return barrier_; }
  Knock knock() const { return knock_; }

 private:
  Kind kind_;
  double barrier_;
  Knock knock_;
};

/// The same with two barriers, of which either will do.
class DoubleBarrier : public Option {
 public:
  FARTAIL_API DoubleBarrier(const Values& strike, double maturity, Kind kind,
                            const Fixings& fixings, double lower, double upper,
                            DoubleKnock knock = DoubleKnock::out, const Values& weights = {},
                            double rebate = 0.0);

  Kind kind() const { return kind_; }
  double lower() const { return lower_; }
  double upper() const { return upper_; }
  DoubleKnock knock() const { return knock_; }

 private:
  Kind kind_;
  double lower_;
  double upper_;
  DoubleKnock knock_;
};

/// A put on the basket's least value over its `past` values and the fixings, or a call on its
/// largest.
class Lookback : public Option {
 public:
  FARTAIL_API Lookback(const Values& strike, double maturity, Kind kind, const Fixings& fixings,
                       const Values& weights = {}, const Values& past = {});

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// Pays function(prices), where `prices` has a row per fixing and a column per asset.
/// The function is called from many threads at once. What it throws reaches the caller of price().
class Payoff : public Option {
 public:
  FARTAIL_API Payoff(std::function<double(const Matrix& prices)> function, double maturity,
                     const Fixings& fixings = Fixings::evenly(1));
};

}  // namespace fartail
