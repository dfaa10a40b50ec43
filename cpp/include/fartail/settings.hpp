#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>

namespace fartail {

/// A route to a result. One that does not apply throws InvalidArgument, naming those that do.
enum class Method {
  automatic,       ///< the fastest route with an honest error bar
  plain,           ///< crude Monte Carlo
  esscher,         ///< the optimally tilted estimator and nothing else
  asymptotic,      ///< the sharp limit formula
  log_asymptotic,  ///< the limit formula on the log scale
  fourier,         ///< transform pricing
};

/// How to compute an Estimate.
struct Settings {
  Method method = Method::automatic;
  /// A fixed number of samples or, together with `rtol`, the most to draw.
  std::optional<std::uint64_t> n;
  /// Run until the relative error is at most this. With neither `n` nor `rtol` it is 1e-3.
  std::optional<double> rtol;
  /// Drawn, and reported in the Estimate, when absent.
  std::optional<std::uint64_t> seed;
  /// 0 uses FARTAIL_THREADS if that is set, or else every available core. The result does not
  /// depend on it.
  unsigned threads = 0;
  /// Called on the calling thread with the samples drawn and the samples planned so far.
  std::function<void(std::uint64_t done, std::uint64_t planned)> progress;
  /// Asked on the calling thread about every 50 ms. If it returns true, the call throws Cancelled.
  std::function<bool()> should_stop = {};
  /// Within about 50 ms of this the call returns. What it has not finished is not converged: the
  /// estimate from the samples so far, or else NaN.
  std::optional<std::chrono::steady_clock::time_point> deadline = {};
};

}  // namespace fartail
