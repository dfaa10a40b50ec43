// What the rest of the core may ask of a model.
#pragma once

#include <array>

#include "laws/inversion.hpp"
#include "laws/path_drawer.hpp"
#include "laws/time_grid.hpp"

namespace fartail::detail {

class Law;
class LevyProcess;

/// The log returns X of a model's assets, over all time. It is immutable.
class Process : public std::enable_shared_from_this<Process> {
 public:
  virtual ~Process() = default;

  virtual std::size_t assets() const = 0;
  /// log E exp(<u, X_1>).
  virtual double cumulant(const Vector& u) const = 0;
  /// log E exp(z X_t) of one asset, with its derivatives in z.
  virtual Taylor marginal(std::size_t asset, double t, double z) const = 0;
  virtual std::shared_ptr<const Law> on(TimeGrid grid) const = 0;
  /// The same process, whose paths from one seed move little with its parameters and dates.
  virtual std::shared_ptr<const Process> coupled() const { return shared_from_this(); }
};

/// Replaces each row of `d` entries, among n, by the sum of the rows from it to the last.
inline void sum_from_the_end(double* rows, std::size_t n, std::size_t d) {
  for (std::size_t t = n - d; t-- > 0;) rows[t] += rows[t + d];
}

/// The cumulant of Z = the sum of shares(j, i) X_i(t_j), which is also the sum of <c_k, dX_k>.
class LinearForm : public Cumulant {
 public:
  explicit LinearForm(Matrix shares);

  /// The mean of X at each date under the tilt exp(u Z): the dominating path.
  virtual Matrix mean_path(double u) const = 0;
  /// Optional: the derivative in sigma^2 / 2 of the only asset in the form, drift included.
  virtual Derivative variance_slope(std::size_t /*asset*/) const { return {}; }

  /// A law of Z within a mixture.
  struct Part {
    std::unique_ptr<const Cumulant> cumulant;
    double log_chance;
    /// The logs of the means of 1 and of exp(Z) over all later parts, or bounds on them.
    std::array<double, 2> log_rest;
  };
  /// Optional: Z given the number of jumps. It borrows this form.
  virtual std::optional<Part> given_jumps(int /*count*/) const { return std::nullopt; }

  /// The Esscher parameters u c_k, one row a step.
  Matrix tilt(double u) const;

  struct Optimum {
    double u;
    /// The log of the largest weighted payoff under the tilt exp(u Z), in the shape's unit.
    double log_bound;
  };
  /// The tilt that minimises that bound for the option on exp(Z) struck at exp(log_strike).
  Optimum optimum(Kind kind, Shape shape, double log_strike) const;

 protected:
  Matrix coefficients_;  // c_k
};

/// A process on one time grid.
class Law {
 public:
  Law(std::shared_ptr<const Process> of, TimeGrid on)
      : process(std::move(of)), grid(std::move(on)) {}
  virtual ~Law() = default;

  /// The joint log mgf along a matrix of shares, steps by assets. It borrows the law.
  virtual std::unique_ptr<const LinearForm> log_mgf(Matrix shares) const = 0;
  /// Paths under a mixture of tilts. They borrow the law.
  virtual TiltedLaw draw(const TiltMixture& tilts) const = 0;

  /// Tilts close to these that are quick to prepare.
  virtual TiltMixture affordable(TiltMixture tilts) const { return tilts; }
  /// Offered if the steps are independent.
  virtual const LevyProcess* steps() const { return nullptr; }
  /// Offered if X is Gaussian given a clock.
  virtual const LevyProcess* given_clock() const { return nullptr; }

  const std::shared_ptr<const Process> process;
  const TimeGrid grid;
};

}  // namespace fartail::detail
