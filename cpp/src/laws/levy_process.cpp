#include "laws/levy_process.hpp"

#include "laws/jump_count.hpp"

namespace fartail::detail {
namespace {

// A tilt stays this share inside the domain, so that rounding cannot carry it over the edge.
constexpr double kEdgeMargin = 1e-11;

/// The steps are independent, so their cumulants add.
class LevyForm final : public LinearForm {
 public:
  LevyForm(const LevyProcess& process, const TimeGrid& grid, Matrix shares)
      : LinearForm(std::move(shares)),
        process_(process),
        dt_(grid.lengths),
        products_(coefficients_) {
    may_bend = process.driver->may_bend;
    is_normal = process.driver->is_normal;
    process.covariance.times(grid.steps(), coefficients_.data(), products_.data());
    directions_.reserve(grid.steps());
    for (std::size_t k = 0; k < grid.steps(); ++k) {
      directions_.push_back(process.along(coefficients_.row(k), products_.row(k)));
      const Interval allowed = process.domain(directions_[k]);
      domain = {std::max(domain.low, allowed.low * (1.0 - kEdgeMargin)),
                std::min(domain.high, allowed.high * (1.0 - kEdgeMargin))};
      drift += dt_[k] * directions_[k].drift;
    }
  }

  Taylor at(double u) const override {
    Taylor total{0.0, 0.0, 0.0};
    for (std::size_t k = 0; k < dt_.size(); ++k) {
      const Taylor step = process_.cumulant(directions_[k], u);
      total.value += dt_[k] * step.value;
      total.slope += dt_[k] * step.slope;
      total.curvature += dt_[k] * step.curvature;
    }
    return total;
  }

  Complex at(Complex z) const override {
    Complex total = 0.0;
    for (std::size_t k = 0; k < dt_.size(); ++k)
      total += dt_[k] * process_.cumulant(directions_[k], z);
    return total;
  }

  Matrix mean_path(double u) const override {
    Matrix path(coefficients_.rows(), coefficients_.cols());
    for (std::size_t k = 0; k < path.rows(); ++k) {
      const double pace = process_.driver->at(directions_[k].driver_tilt(u)).slope;
      for (std::size_t i = 0; i < path.cols(); ++i) {
        const double velocity =
            process_.drift[i] + pace * (process_.theta[i] + u * products_(k, i));
        path(k, i) = (k > 0 ? path(k - 1, i) : 0.0) + dt_[k] * velocity;
      }
    }
    return path;
  }

  std::optional<Part> given_jumps(int count) const override {
    const auto driver = process_.driver->jump_diffusion();
    if (!driver) return std::nullopt;
    return part_with_jumps(*driver, directions_, dt_, count);
  }

  Derivative variance_slope(std::size_t asset) const override {
    return [this, asset, unit = process_.along_asset(asset)](Complex z, Complex /*cumulant*/) {
      // Without a clock, a Brownian part runs on calendar time.
      const auto pace = [&](Complex u) {
        return process_.clock != nullptr ? process_.clock->slope(unit.driver_tilt(u)) : 1.0;
      };
      const Complex drift_pace = pace(1.0);
      Complex total = 0.0;
      for (std::size_t k = 0; k < dt_.size(); ++k) {
        const Complex u = z * coefficients_(k, asset);
        total += dt_[k] * u * (u * pace(u) - drift_pace);
      }
      return total;
    };
  }

 private:
  const LevyProcess& process_;
  const Vector& dt_;
  Matrix products_;  // Sigma c_k
  std::vector<Direction> directions_;
};

class LevyLaw final : public Law {
 public:
  LevyLaw(const LevyProcess& levy, TimeGrid on)
      : Law(levy.shared_from_this(), std::move(on)), levy_(levy) {}

  std::unique_ptr<const LinearForm> log_mgf(Matrix shares) const override {
    return std::make_unique<LevyForm>(levy_, grid, std::move(shares));
  }

  TiltedLaw draw(const TiltMixture& tilts) const override {
    return levy_.draw(
        grid, tilts, [this](double s) { return levy_.driver->at(s).value; },
        [this](double dt, double s) { return levy_.driver->step(dt, s); });
  }

  TiltMixture affordable(TiltMixture tilts) const override {
    return levy_.driver->has_costly_steps ? tilts.coarsened() : std::move(tilts);
  }

  const LevyProcess* steps() const override { return &levy_; }
  const LevyProcess* given_clock() const override {
    return levy_.clock != nullptr ? &levy_ : nullptr;
  }

 private:
  const LevyProcess& levy_;
};

}  // namespace

LevyProcess::LevyProcess(const std::shared_ptr<const Clock>& time, Vector slopes, Covariance sigma)
    : driver(time),
      clock(time.get()),
      theta(std::move(slopes)),
      drift(theta.size()),
      covariance(std::move(sigma)) {}

LevyProcess::LevyProcess(std::shared_ptr<const Driver> jumps)
    : driver(std::move(jumps)), theta{1.0}, drift{0.0}, covariance(Matrix(), {0.0}) {}

std::shared_ptr<const Law> LevyProcess::on(TimeGrid grid) const {
  return std::make_shared<LevyLaw>(*this, std::move(grid));
}

std::shared_ptr<const Process> LevyProcess::coupled() const {
  const std::shared_ptr<const Clock> other = clock != nullptr ? clock->coupled() : nullptr;
  if (!other) return shared_from_this();
  const auto copy = std::make_shared<LevyProcess>(*this);
  copy->driver = other;
  copy->clock = other.get();
  return copy;
}

Direction LevyProcess::along(const double* c, const double* product) const {
  Direction direction{0.0, 0.0, 0.0};
  for (std::size_t i = 0; i < assets(); ++i) {
    direction.drift += drift[i] * c[i];
    direction.linear += theta[i] * c[i];
    direction.quadratic += product[i] * c[i];
  }
  // A singular covariance may round to just below 0.
  if (direction.quadratic < 0.0) direction.quadratic = 0.0;
  return direction;
}

Direction LevyProcess::along_asset(std::size_t asset) const {
  return {drift[asset], theta[asset], covariance(asset, asset)};
}

Taylor LevyProcess::cumulant(const Direction& c, double z) const {
  const Taylor kappa = driver->at(c.driver_tilt(z));
  const double speed = c.linear + c.quadratic * z;
  return {z * c.drift + kappa.value, c.drift + kappa.slope * speed,
          kappa.curvature * speed * speed + kappa.slope * c.quadratic};
}

double LevyProcess::cumulant(const Vector& u) const {
  const double value = cumulant(along(u.data(), covariance.times(u).data()), 1.0).value;
  // Only an overflow gives NaN, and G grows without bound in every direction.
  return std::isnan(value) ? kInfinity : value;
}

Taylor LevyProcess::marginal(std::size_t asset, double t, double z) const {
  const Taylor rate = cumulant(along_asset(asset), z);
  return {t * rate.value, t * rate.slope, t * rate.curvature};
}

Interval LevyProcess::domain(const Direction& c) const {
  const Interval s = driver->domain;
  if (c.quadratic == 0.0 && c.linear != 0.0) return s.standardised(0.0, c.linear);
  if (c.quadratic == 0.0 || std::isinf(s.high)) return {-kInfinity, kInfinity};
  // The roots of z linear + z^2 quadratic / 2 = s.high, each in the form that does not cancel.
  const double sum = std::abs(c.linear) + std::sqrt(square(c.linear) + 2.0 * c.quadratic * s.high);
  const double near = 2.0 * s.high / sum;
  const double far = sum / c.quadratic;
  return c.linear > 0.0 ? Interval{-far, near} : Interval{-near, far};
}

}  // namespace fartail::detail
