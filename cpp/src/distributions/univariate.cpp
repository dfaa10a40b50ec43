#include "distributions/univariate.hpp"

#include <algorithm>
#include <cmath>

#include "fartail/cancel.hpp"
#include "numerics/odds_table.hpp"
#include "numerics/quadrature.hpp"

namespace fartail::detail {
namespace {

class MixtureDensity final : public Density {
 public:
  MixtureDensity(std::shared_ptr<const Mixing> mixing, double beta, double scale)
      : mixing_(std::move(mixing)), beta_(beta), scale_(scale) {}

  double log_pdf(double y) const override {
    const double x = y / scale_;
    if (std::isinf(x)) return -kInfinity;
    return mixing_->log_kernel(1.0, std::abs(x), std::abs(beta_)) + 2.0 * std::min(beta_ * x, 0.0) -
           kLogRootTwoPi - std::log(scale_);
  }

  Landmarks landmarks() const override {
    Landmarks result = mixing_->mixture_landmarks(beta_);
    for (double* length : {&result.centre, &result.width, &result.finest}) *length *= scale_;
    result.far = std::min(result.far * scale_, 1e300);
    return result;
  }

 private:
  std::shared_ptr<const Mixing> mixing_;
  double beta_;
  double scale_;
};

// The tolerance bounds the error of the coarser rule. The finer one, which is used, is left with
// about this noise.
constexpr double kConvolutionTolerance = 1e-10;
constexpr double kConvolutionNoise = 3e-12;

// The integrand is positive, so the convolution keeps its relative accuracy at any depth. It is
// split at y / 2, and each half is integrated in the log distance from the nearer law's own origin,
// where that law may have a pole.
class SumDensity final : public Density {
 public:
  SumDensity(std::shared_ptr<const Density> first, std::shared_ptr<const Density> second)
      : parts_{std::move(first), std::move(second)},
        landmarks_{parts_[0]->landmarks(), parts_[1]->landmarks()} {}

  double log_pdf(double y) const override {
    if (std::isinf(y)) return -kInfinity;
    const double power = landmarks_[0].core_power * landmarks_[1].core_power > 0.0
                             ? landmarks_[0].core_power + landmarks_[1].core_power
                             : 2.0;
    if (y == 0.0 && power <= 1.0) return kInfinity;
    check_cancelled();
    double total = -kInfinity;
    for (const std::size_t near : {0, 1}) {
      const double away = (y < 0.0) || (y == 0.0 && near == 1) ? 1.0 : -1.0;
      const double extent = std::abs(y) + landmarks_[0].width + landmarks_[1].width +
                            std::abs(landmarks_[0].centre) + std::abs(landmarks_[1].centre);
      total = log_add(total, half_line(near, y, away, std::min(extent / kLostInRounding, 1e307)));
      if (y != 0.0) total = log_add(total, half_line(near, y, -away, 0.5 * std::abs(y)));
    }
    return total;
  }

  Landmarks landmarks() const override {
    const auto& [a, b] = landmarks_;
    Landmarks result{a.centre + b.centre, std::hypot(a.width, b.width),
                     std::max(a.finest, b.finest)};
    if (a.core_power > 0.0 && b.core_power > 0.0) {
      result.core_power = std::min(1.0, a.core_power + b.core_power);
      result.finest = std::max(
          std::pow(kLostInRounding, 1.0 / result.core_power) * std::min(a.width, b.width), 1e-250);
    } else if (a.finest == 0.0 || b.finest == 0.0) {
      result.finest = 0.0;
    }
    // The heavier power rules only where the other has faded, which may be never.
    double far = (result.width + std::abs(a.centre) + std::abs(b.centre)) / kLostInRounding;
    for (const std::size_t side : {0, 1}) {
      const auto [low, high] = std::minmax({a.tail_index[side], b.tail_index[side]});
      result.tail_index[side] = low > 0.0 ? low : high;
      for (const Landmarks& part : landmarks_)
        far = std::max(far, part.tail_index[side] > 0.0 ? part.far : 0.0);
      // A tail of index i changes the other law's by a relative y^-i, which is rounding from
      // exp(-35) on.
      const double gap = low > 0.0 && low < high ? high - low : 1.0;
      const double slowest = std::min({1.0, gap, a.heaviest_index(), b.heaviest_index()});
      if (high > 0.0)
        far = std::max(far, std::exp(std::min(std::log(result.width) + 35.0 / slowest, 690.0)));
    }
    result.far = result.heaviest_index() < kInfinity ? std::min(far, 1e290) : 1e290;
    result.noise = kConvolutionNoise + a.noise + b.noise;
    return result;
  }

 private:
  /// The log of the integral of near(t) other(y - t) over t from 0 to sign length.
  double half_line(std::size_t near, double y, double sign, double length) const {
    const OddsTable& own = parts_[near]->table();
    const OddsTable& other = parts_[1 - near]->table();
    const Landmarks& mine = landmarks_[near];
    const Landmarks& theirs = landmarks_[1 - near];
    const auto log_integrand = [&](double u) {
      const double t = sign * std::exp(u);
      return own.log_pdf(t) + other.log_pdf(y - t) + u;
    };
    // Below this distance the other density is constant, and this one is a power.
    const double own_scale = mine.core_power > 0.0
                                 ? mine.finest
                                 : kLostInRounding * (mine.finest > 0.0 ? mine.finest : mine.width);
    const double other_scale =
        theirs.core_power > 0.0
            ? std::abs(y)
            : std::max(std::abs(y), theirs.finest > 0.0 ? theirs.finest : theirs.width);
    const double high = std::log(length);
    const double low = std::min(
        std::log(std::max(
            std::min(own_scale, kLostInRounding * std::min(other_scale, theirs.width)), 1e-300)),
        high);
    std::vector<double> grid;
    add_geometric_grid(std::log(mine.width), 1.5, 1500.0, 2.5, grid);
    add_geometric_grid(std::log(std::abs(y) + theirs.finest), 1.5, 20.0, 2.5, grid);
    for (const double feature : {mine.centre, y - theirs.centre}) {
      if (sign * feature > 0.0) grid.push_back(std::log(sign * feature));
    }
    const double core =
        log_integrand(low) - std::log(mine.core_power > 0.0 ? mine.core_power : 1.0);
    return log_add(
        core,
        log_integral_on_grid(log_integrand, low, high, grid, kConvolutionTolerance).log_value);
  }

  std::array<std::shared_ptr<const Density>, 2> parts_;
  std::array<Landmarks, 2> landmarks_;
};

}  // namespace

std::shared_ptr<const Density> mixture_density(std::shared_ptr<const Mixing> mixing, double beta,
                                               double scale) {
  require_drift(beta);
  return std::make_shared<MixtureDensity>(std::move(mixing), beta, scale);
}

std::shared_ptr<const Density> sum_density(std::shared_ptr<const Density> first,
                                           std::shared_ptr<const Density> second) {
  return std::make_shared<SumDensity>(std::move(first), std::move(second));
}

void evaluate(const Density& density, LawFunction function, std::size_t n, const double* in,
              double* out) {
  const auto each = [&](const auto& apply) {
    for (std::size_t i = 0; i < n; ++i) {
      if (i % 16 == 15) check_cancelled();
      out[i] = apply(in[i]);
    }
  };
  if (function == LawFunction::logpdf || n == 0) {
    each([&](double y) { return std::isinf(y) ? -kInfinity : density.log_pdf(y); });
    return;
  }
  const OddsTable& table = density.table();
  const bool upper =
      function == LawFunction::sf || function == LawFunction::logsf || function == LawFunction::isf;
  const double sign = upper ? -1.0 : 1.0;
  if (function == LawFunction::cdf || function == LawFunction::sf) {
    each([&](double y) {
      const double log_odds = sign * table.log_odds(y, true);
      const double small = std::exp(-std::abs(log_odds));
      return (log_odds < 0.0 ? small : 1.0) / (1.0 + small);
    });
  } else if (function == LawFunction::logcdf || function == LawFunction::logsf) {
    // On the side where the probability is near 1, its log underflows with the other tail.
    const double middle = table.quantile(0.0);
    each([&](double y) {
      return -log_add(0.0, -sign * table.log_odds(y, sign * (y - middle) > 0.0));
    });
  } else {
    each([&](double p) { return table.quantile(sign * std::log(p / (1.0 - p))); });
  }
}

}  // namespace fartail::detail
