#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "fartail/estimate.hpp"
#include "fartail/factors.hpp"
#include "fartail/mixtures.hpp"
#include "fartail/settings.hpp"

namespace fartail {

namespace detail {
class Book;
}

/// The condition X = x, or X <= x.
enum class Given { equal, below };

/// An asset grows by the factor exp(Y), or 1 + Y.
enum class Returns { log, simple };

/// Expected shortfall, or value at risk.
enum class Measure { es, var };

/// P(X <= x) decays like x^rate. On that event the clock is near t log(1 / x), and the assets'
/// shares of X are near `weights`.
struct SaddlePoint {
  double t;
  std::vector<double> weights;
  double rate;
};

/// X = sum(weights * exp(Y)), where Y is a normal mixture and the weights have either sign.
/// Method::automatic applies to everything; plain to all but pdf, Given::equal and Measure::var;
/// and esscher to those too, without shorts.
class Portfolio {
 public:
  FARTAIL_API explicit Portfolio(const NormalMixture& log_returns, const Values& weights = 1.0);
  FARTAIL_API Portfolio(const NormalMixture& law, const Values& weights, Returns returns);
  FARTAIL_API explicit Portfolio(const FactorMixture& law, const Values& weights = 1.0,
                                 Returns returns = Returns::log);

  FARTAIL_API std::size_t assets() const;

  FARTAIL_API Estimate cdf(double x, const Settings& settings = {}) const;
  FARTAIL_API Estimate sf(double x, const Settings& settings = {}) const;
  FARTAIL_API Estimate pdf(double x, const Settings& settings = {}) const;
  FARTAIL_API Estimate ppf(double p, const Settings& settings = {}) const;
  FARTAIL_API Estimate isf(double p, const Settings& settings = {}) const;

  /// Of the loss sum(weights) - X, at a level such as 0.999. Shorts can make the shortfall
  /// infinite.
  FARTAIL_API Estimate value_at_risk(double level, const Settings& settings = {}) const;
  FARTAIL_API Estimate expected_shortfall(double level, const Settings& settings = {}) const;
  /// Each asset's Euler contribution to that measure. rtol is relative to the largest of them.
  FARTAIL_API std::vector<Estimate> contributions(double level, Measure measure = Measure::es,
                                                  const Settings& settings = {}) const;

  /// E[exp(Y_i) | the condition], for each asset.
  FARTAIL_API std::vector<Estimate> stress(double x, Given given = Given::equal,
                                           const Settings& settings = {}) const;
  /// E[exp(<u, Y + log|weights|>) | the condition].
  FARTAIL_API Estimate conditional_mgf(const Values& u, double x, Given given = Given::equal,
                                       const Settings& settings = {}) const;

  /// Independent draws of exp(Y) given X <= x, one a row.
  FARTAIL_API Matrix scenarios(double x, std::size_t size,
                               std::optional<std::uint64_t> seed = std::nullopt) const;

  FARTAIL_API SaddlePoint saddle_point() const;
  /// The Esscher parameter that Method::esscher uses at x.
  FARTAIL_API std::vector<double> optimal_tilt(double x) const;

 private:
  detail::Handle<detail::Book> book_;
};

}  // namespace fartail
