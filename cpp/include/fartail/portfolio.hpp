#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "fartail/estimate.hpp"
#include "fartail/mixtures.hpp"
#include "fartail/settings.hpp"

namespace fartail {

namespace detail {
struct Holdings;
}

/// The condition X = x, or X <= x.
enum class Given { equal, below };

/// P(X <= x) decays like x^rate. On that event the clock is near t log(1 / x), and the assets'
/// shares of X are near `weights`.
struct SaddlePoint {
  double t;
  std::vector<double> weights;
  double rate;
};

/// The left tail of X = sum(weights * exp(Y)), where Y is a normal mixture and weights >= 0.
/// Method::automatic applies to everything; plain and esscher to all but pdf and Given::equal.
class Portfolio {
 public:
  explicit Portfolio(const NormalMixture& log_returns, const Values& weights = 1.0);

  Estimate cdf(double x, const Settings& settings = {}) const;
  Estimate pdf(double x, const Settings& settings = {}) const;
  Estimate ppf(double p, const Settings& settings = {}) const;

  /// Of the loss sum(weights) - X, at a level such as 0.999.
  Estimate value_at_risk(double level, const Settings& settings = {}) const;
  Estimate expected_shortfall(double level, const Settings& settings = {}) const;

  /// E[exp(Y_i) | the condition], for each asset.
  std::vector<Estimate> stress(double x, Given given = Given::equal,
                               const Settings& settings = {}) const;
  /// E[exp(<u, Y + log(weights)>) | the condition].
  Estimate conditional_mgf(const Values& u, double x, Given given = Given::equal,
                           const Settings& settings = {}) const;

  /// Independent draws of exp(Y) given X <= x, one a row.
  Matrix scenarios(double x, std::size_t size,
                   std::optional<std::uint64_t> seed = std::nullopt) const;

  SaddlePoint saddle_point() const;
  /// The Esscher parameter that Method::esscher uses at x.
  std::vector<double> optimal_tilt(double x) const;

 private:
  std::shared_ptr<const detail::Holdings> holdings_;
};

}  // namespace fartail
