// Lévy models. An asset is S_t = spot exp((rate - dividend) t + X_t); a model is the process X,
// with the drift that makes each exp(X_t) a martingale.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fartail/arrays.hpp"
#include "fartail/handle.hpp"

namespace fartail {

class Model;

namespace detail {
class ModelInstance;
const std::shared_ptr<const ModelInstance>& instance_of(const Model& model);
}  // namespace detail

enum class ModelFamily {
  black_scholes,
  variance_gamma,
  normal_inverse_gaussian,
  merton,
  kou,
  cgmy
};

/// Simulated values of X, stored path by path, then time by time.
struct Paths {
  std::size_t paths = 0;
  std::size_t times = 0;
  std::size_t assets = 0;
  std::vector<double> values;

  double operator()(std::size_t path, std::size_t time, std::size_t asset) const {
    return values[(path * times + time) * assets + asset];
  }
};

/// Any model: an immutable value, cheap to copy and safe to share between threads.
class Model {
 public:
  FARTAIL_API std::size_t assets() const;
  FARTAIL_API ModelFamily family() const;
  /// Of the constructor's arguments but `corr`, in order.
  FARTAIL_API std::vector<std::string> parameter_names() const;
  /// One of those, as it was given.
  FARTAIL_API std::vector<double> parameter(const std::string& name) const;
  /// Empty for the identity.
  FARTAIL_API Matrix corr() const;

  /// log E exp(<u, X_1>), with one entry of `u` per asset. Infinite outside its domain.
  FARTAIL_API double cumulant(const Values& u) const;

  /// `n` paths at increasing `times` >= 0. `tilt`, if given, holds the Esscher parameter of
  /// each step of positive length, one row a step. `threads` = 0 uses every core.
  FARTAIL_API Paths simulate(const std::vector<double>& times, std::size_t n,
                             std::optional<std::uint64_t> seed = std::nullopt,
                             const Matrix& tilt = {}, unsigned threads = 0) const;

 protected:
  explicit Model(std::shared_ptr<const detail::ModelInstance> instance)
      : instance_(std::move(instance)) {}

 private:
  friend const std::shared_ptr<const detail::ModelInstance>& detail::instance_of(
      const Model& model);
  detail::Handle<detail::ModelInstance> instance_;
};

/// Correlated Brownian motions. An empty `corr` is the identity.
class BlackScholes : public Model {
 public:
  FARTAIL_API explicit BlackScholes(const Values& sigma, const Matrix& corr = {});
};

/// theta T_t + sigma W(T_t) on one gamma clock with E T_1 = 1 and Var T_1 = nu.
class VarianceGamma : public Model {
 public:
  FARTAIL_API VarianceGamma(const Values& sigma, double nu, const Values& theta,
                            const Matrix& corr = {});
};

/// theta T_t + sigma W(T_t) on one inverse Gaussian clock with E T_1 = 1 and Var T_1 = nu.
class NormalInverseGaussian : public Model {
 public:
  FARTAIL_API NormalInverseGaussian(const Values& sigma, double nu, const Values& theta,
                                    const Matrix& corr = {});

  /// One asset, from the tail parameter alpha, the skew beta and the scale delta.
  FARTAIL_API static NormalInverseGaussian from_alpha_beta(double alpha, double beta, double delta);
};

/// One asset: a Brownian motion with normal jumps at the rate `intensity`.
class Merton : public Model {
 public:
  FARTAIL_API Merton(double sigma, double intensity, double jump_mean, double jump_std);
};

/// One asset: a Brownian motion with exponential jumps, up with chance p_up and mean 1 / eta_up,
/// otherwise down with mean 1 / eta_down.
class Kou : public Model {
 public:
  FARTAIL_API Kou(double sigma, double intensity, double p_up, double eta_up, double eta_down);
};

/// One asset: jumps x with density C exp(-M x) / x^(1 + Y) upwards, and G for M downwards; Y < 2.
class CGMY : public Model {
 public:
  FARTAIL_API CGMY(double C, double G, double M, double Y);
};

}  // namespace fartail
