// A climb costs many products with the covariance, and a large book has thousands of shorts. So
// each is first judged from its own size and variance alone, in a way that errs on the high side.
#include "portfolio/squeezes.hpp"

#include "fartail/cancel.hpp"

namespace fartail::detail {
namespace {

// A rise that adds this much to a sample's log weight, beyond its linear part, is a way of its own.
constexpr double kShoulderLogWeight = 1.5;
// Positions that are small alone may rise as a sector. The rays that are tried for that, times the
// book's size, are the first number, but there are at least the second.
constexpr std::size_t kSectorPositions = 20'000;
constexpr std::size_t kLeastSectorRays = 16;
// The gap on such a ray counts as closed if it is this share of what the main way's slope leaves.
constexpr double kSectorGapShare = 0.5;

/// The deviations by which a position must rise to make up the gap at the centre.
double depth_alone(const Holdings& holdings, const Balance& balance, double log_gap,
                   std::size_t position) {
  return log_add(0.0, log_gap - balance.means[position]) /
         (balance.root_time * holdings.deviations[position]);
}

double log_gap_at_centre(const Balance& balance) {
  return balance.log_centre + log_subtract(0.0, -balance.centre_gap);
}

/// About the y with exp(y) - 1 - y = exp(log_excess).
double rise_for_excess(double log_excess) {
  return log_add(log_add(0.0, log_excess), 0.5 * (log_excess + kLogTwo));
}

struct Candidate {
  double log_chance;
  double log_met;
  double depth;
  std::size_t position;
};

/// Each rising position's likelier way to matter: a whole squeeze, or a shoulder of the main way.
std::vector<Candidate> candidates(const Holdings& holdings, const NormalBasis& basis,
                                  Balance& balance, const Way& main) {
  const bool has_main = main.height > -kInfinity && main.state[0] > 0.0;
  const Vector moves = has_main ? basis.moves(main.place) : Vector();
  const double depth = has_main ? main.state[0] : 0.0;
  double log_span = 0.0;  // of the part of the gap that one unit of log weight stands for
  const double log_gap = log_gap_at_centre(balance);
  if (has_main) {
    balance.move_to(moves, 1.0);
    log_span = std::fmin(std::log(-balance.slope(moves)), log_gap - balance.log_larger) -
               std::log(depth * (depth + 1.0));
  }
  std::vector<Candidate> found;
  for (std::size_t i = 0; i < balance.size(); ++i) {
    if (!balance.rises(i) || holdings.deviations[i] == 0.0) continue;
    const double alone = depth_alone(holdings, balance, log_gap, i);
    found.push_back({-0.5 * square(alone), -0.5 * square(alone), alone, i});
    if (!has_main) continue;
    const double across =
        balance.root_time *
        std::sqrt(std::max(0.0, square(holdings.deviations[i]) - square(moves[i] / depth)));
    const double log_unit = log_span - std::log(-balance.shares[i]);
    for (const double gain : {kShoulderLogWeight, std::max(square(depth), kShoulderLogWeight)}) {
      const double z = rise_for_excess(log_unit + std::log(gain)) / across;
      const double log_chance = std::min(main.height + gain, 0.0) - 0.5 * square(z);
      if (log_chance > found.back().log_chance)
        found.back() = {log_chance, -0.5 * square(z), alone, i};
    }
  }
  std::stable_sort(found.begin(), found.end(), [](const Candidate& a, const Candidate& b) {
    return a.log_chance > b.log_chance;
  });
  return found;
}

Vector scaled_to(Vector ray, double length) {
  const double scale = length / std::sqrt(dot(ray, ray));
  for (double& entry : ray) entry *= scale;
  return ray;
}

}  // namespace

double nearest_squeeze(const Holdings& holdings, const Balance& balance) {
  const double log_gap = log_gap_at_centre(balance);
  double nearest = kInfinity;
  for (std::size_t i = 0; i < balance.size(); ++i) {
    // The depth is above this, which takes no logarithm.
    const double least =
        (log_gap - balance.means[i]) / (balance.root_time * holdings.deviations[i]);
    if (balance.rises(i) && least < nearest)
      nearest = std::fmin(nearest, depth_alone(holdings, balance, log_gap, i));
  }
  return nearest;
}

Squeezes screen_squeezes(const Holdings& holdings, const NormalBasis& basis, Balance& balance,
                         const Way& main, double log_negligible, std::size_t least,
                         std::size_t most) {
  const std::vector<Candidate> ranked = candidates(holdings, basis, balance, main);
  std::size_t wanted = ranked.size();
  for (double rest = -kInfinity; wanted > least; --wanted) {
    rest = log_add(rest, ranked[wanted - 1].log_chance);
    if (rest > log_negligible) break;
  }
  Squeezes found;
  for (std::size_t k = 0; k < wanted; ++k) {
    if (k < most) {
      found.starts.push_back(scaled_to(basis.gradient(ranked[k].position), ranked[k].depth));
    } else {
      found.log_left_out = log_add(found.log_left_out, ranked[k].log_chance);
      found.log_met = log_add(found.log_met, ranked[k].log_met);
    }
  }
  const double farthest = std::sqrt(-2.0 * log_negligible);
  if (!(farthest > 0.0 && farthest < kInfinity) || wanted == ranked.size()) return found;
  const std::size_t room = found.starts.size() + most;
  const auto try_ray = [&](Vector ray, const Vector& moves) {
    check_cancelled();
    const double scale = farthest / std::sqrt(dot(ray, ray));
    // Within the main way's own half space, a closed gap is nothing new.
    const double left =
        main.height > -kInfinity ? 1.0 - scale * dot(ray, main.place) / square(main.state[0]) : 1.0;
    if (left > kSectorGapShare && found.starts.size() < room &&
        balance.move_to(moves, scale) < kSectorGapShare * left * balance.centre_gap)
      found.starts.push_back(scaled_to(std::move(ray), farthest));
  };
  const std::size_t rays = std::max(kLeastSectorRays, kSectorPositions / holdings.held);
  const std::size_t stride = (ranked.size() - wanted + rays - 1) / rays;
  for (std::size_t k = wanted; k < ranked.size(); k += stride) {
    Vector alone(holdings.held, 0.0);
    alone[ranked[k].position] = 1.0;
    try_ray(basis.gradient(ranked[k].position), holdings.cov().times(alone));
  }
  for (std::size_t f = 0; f < basis.shared().rows() && basis.has_own_parts(); ++f) {
    for (const double sign : {1.0, -1.0}) {
      Vector ray(basis.rank(), 0.0);
      ray[f] = sign;
      try_ray(ray, basis.moves(ray));
    }
  }
  return found;
}

}  // namespace fartail::detail
