// With longs and shorts the value is not convex in the normals. An end of its range is then the
// furthest threshold that the search for ways still reaches, from the centre or from any squeeze.
#include "portfolio/support.hpp"

#include "portfolio/boundary.hpp"
#include "portfolio/floor.hpp"
#include "portfolio/squeezes.hpp"

namespace fartail::detail {
namespace {

// A book that reaches this coordinate has left the range of a double, and has no end.
constexpr double kEndlessCoordinate = 1500.0;
// One whose end is within the first of 0, and that does not pass 0 by the second, ends at 0: all
// its positions vanish together.
constexpr double kVanished = 1e-10;
constexpr double kNearlyZero = 1e-200;
constexpr int kSupportBisections = 48;
// A bisection follows one way. Every start is then tried at these distances beyond its end, and
// beside 0; if one gets there, it is followed in turn.
constexpr std::size_t kMostSupportStarts = 32;
constexpr int kMostSupportWays = 8;
constexpr double kFurtherProbes[] = {1e-7, 0.01, 0.3, 3.0};

// With more normals than this, a search can stall in a narrow valley.
constexpr std::size_t kMostSurelySearched = 3;

class Reach {
 public:
  /// With `frees_clock`, the clock is a last normal, and so may be negative too.
  Reach(const Holdings& holdings, bool frees_clock)
      : holdings_(holdings),
        basis_(holdings.cov()),
        clock_(holdings.mixing->log_density() == nullptr ? holdings.mixing->mean() : 0.0) {
    if (frees_clock) basis_.add_normal(holdings.drift);
    last_.assign(basis_.rank(), 0.0);
  }

  /// The last coordinate on the way from the centre to `far` that the book takes.
  double end_towards(double far) {
    if (reaches(far, true)) return far * kInfinity;
    double near = holdings_.centre(clock_);
    double beyond = far;
    for (int way = 0; way < kMostSupportWays; ++way) {
      beyond = far;
      for (int step = 0; step < kSupportBisections; ++step) {
        const double middle = 0.5 * (near + beyond);
        (reaches(middle, false) ? near : beyond) = middle;
      }
      Vector probes{-std::copysign(kVanished, far), std::copysign(kVanished, far)};
      for (const double distance : kFurtherProbes)
        probes.push_back(beyond + std::copysign(distance, far));
      const auto further = std::find_if(probes.begin(), probes.end(), [&](double probe) {
        return (probe - beyond) * far > 0.0 && reaches(probe, true);
      });
      if (further == probes.end()) break;
      near = *further;
      beyond = far * kInfinity;  // with no way left to follow, nothing is ruled out
    }
    return std::abs(beyond) < kVanished && !reaches(std::copysign(kNearlyZero, far), true) ? 0.0
                                                                                           : beyond;
  }

  /// The last shared normal, at the last point that was reached.
  double last_normal() const { return last_[basis_.shared().rows() - 1]; }

 private:
  bool reaches(double coordinate, bool tries_squeezes) {
    const Threshold x = holdings_.threshold(coordinate);
    Balance balance(holdings_, x, 1.0, holdings_.means_at(x, clock_));
    BoundaryLandscape landscape(basis_, balance);
    const std::size_t count = tries_squeezes ? kMostSupportStarts : 0;
    std::vector<Vector> starts =
        screen_squeezes(holdings_, basis_, balance, {}, -kInfinity, count, count).starts;
    starts.insert(starts.begin(), last_);
    if (tries_squeezes) starts.emplace_back(basis_.rank(), 0.0);
    for (Vector& start : starts) {
      Way way = landscape.at(std::move(start));
      if (way.place.empty()) continue;
      last_ = std::move(way.place);
      return true;
    }
    return false;
  }

  const Holdings& holdings_;
  NormalBasis basis_;
  double clock_;
  Vector last_;
};

double mixed_end(const Holdings& holdings, double far) {
  const double fixed = Reach(holdings, false).end_towards(far);
  if (std::isinf(fixed) || holdings.mixing->log_density() == nullptr) return fixed;
  Reach drifting(holdings, true);
  const double end = drifting.end_towards(far);
  return drifting.last_normal() > 0.0 && (end - fixed) * far > 0.0 ? end : fixed;
}

}  // namespace

Support::Support(const Holdings& holdings) {
  if (!holdings.is_singular()) return;
  if (holdings.is_mixed()) {
    low = mixed_end(holdings, -kEndlessCoordinate);
    high = mixed_end(holdings, kEndlessCoordinate);
    const Covariance& cov = holdings.cov();
    const Factors* form = NormalBasis::keeps_factors(cov) ? cov.factor_form() : nullptr;
    const std::size_t normals = form == nullptr
                                    ? cov.rank()
                                    : form->loadings.rows() + cov.size() -
                                          std::count(form->own.begin(), form->own.end(), 0.0);
    is_sure = normals <= kMostSurelySearched;
  } else if (holdings.has_shorts()) {
    high = -log_floor(holdings);
  } else {
    low = log_floor(holdings);
  }
}

}  // namespace fartail::detail
