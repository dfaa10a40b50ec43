// A portfolio under either convention for its returns, as both public interfaces see it.
#pragma once

#include "distributions/normal_mixture.hpp"
#include "engine/problem.hpp"
#include "fartail/portfolio.hpp"

namespace fartail::detail {

enum class Quantity {
  cdf,
  sf,
  pdf,
  ppf,
  isf,
  value_at_risk,
  expected_shortfall,
  stress,
  conditional_mgf,
  contributions,
};

/// One quantity at each of `arguments`: thresholds, probabilities or levels.
struct Request {
  /// Refuses an argument that no portfolio takes.
  void check() const;
  bool takes_level() const {
    return quantity == Quantity::value_at_risk || quantity == Quantity::expected_shortfall ||
           quantity == Quantity::contributions;
  }
  bool takes_threshold() const {
    return !takes_level() && quantity != Quantity::ppf && quantity != Quantity::isf;
  }
  /// Whether each argument has a result for each asset.
  bool is_by_asset() const {
    return quantity == Quantity::stress || quantity == Quantity::contributions;
  }

  Quantity quantity;
  Vector arguments;
  Method method = Method::automatic;
  /// Whether a mean is given X = x and not X <= x. Contributions are then those to VaR.
  bool equal = false;
  /// The powers of conditional_mgf.
  Values u = 0.0;
};

class Book {
 public:
  virtual ~Book() = default;

  virtual std::size_t size() const = 0;
  /// Each argument is a part. The problem may outlive the book.
  virtual std::unique_ptr<Problem> problem(Request request) const = 0;
  /// Writes `count` rows of the assets' growth factors given X <= x.
  virtual void draw_scenarios(double x, std::size_t count, std::uint64_t seed,
                              double* out) const = 0;
  virtual SaddlePoint saddle_point() const = 0;
  virtual Vector optimal_tilt(double x) const = 0;
  /// The first few short assets whose rise makes the expected shortfall infinite.
  virtual std::vector<std::size_t> ruinous_shorts() const { return {}; }
};

/// sum(weights * exp(Y)), and sum(weights * (1 + Y)). `amounts` are checked, one for each asset.
std::shared_ptr<const Book> log_book(const MixtureLaw& law, Vector amounts);
std::shared_ptr<const Book> simple_book(const MixtureLaw& law, Vector amounts);

/// The log of the size against which a quantile or a loss near 0 is judged, if the book's gain has
/// this log deviation per unit of the clock.
double log_least_size(const Mixing& mixing, double log_deviation);

/// Checks the weights.
std::shared_ptr<const Book> book_of(const MixtureLaw& law, const Values& weights, Returns returns);

}  // namespace fartail::detail
