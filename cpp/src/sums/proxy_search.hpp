// The search for dominating points, for any event that a geometric proxy makes one-dimensional.
#pragma once

#include "laws/law.hpp"
#include "ways/search.hpp"

namespace fartail::detail {

/// A local maximum of log payoff minus rate function: a dominating point.
struct Mode {
  Mode() = default;
  /// The best tilt for an option on the exponential of the shares' LinearForm.
  Mode(const Law& law, Matrix of_terms, Kind kind, Shape shape, double log_strike,
       bool with_path = true);

  /// The terms' shares there. The tilt is u times their LinearForm, and for a vanilla option with
  /// shorts it also takes the side received as numeraire.
  Matrix shares;
  double u = 0.0;
  Matrix tilt;
  /// The log of the largest weighted payoff of the shares' proxy, in the sum's unit.
  double log_bound = 0.0;
  /// What a search needs too: under the tilt, the mean of X and the cumulant.
  Matrix path;
  double log_mgf = 0.0;
};

/// Ways, with a tilt for each centre in place of its point.
struct SumWays {
  static SumWays only(Mode mode) { return {{std::move(mode)}, 1, {0.0}, {}}; }

  std::vector<Mode> centres;
  std::size_t modes;
  Vector log_weights;
  std::vector<RarePart> rare_parts;
};

/// An event's proxies, one for each matrix of shares.
struct Proxies {
  /// The shares of the proxy that touches the event along a path.
  std::function<Matrix(const Matrix& path)> shares_along;
  std::function<Mode(Matrix shares)> mode_with;
};

/// Where every proxy contains the event, as for a put: the least of their bounds.
Mode descend(const Proxies& proxies, Matrix start);

/// Where the event contains every proxy, as for a call: the mode that a start leads to.
Mode ascend(const Proxies& proxies, const Matrix& start);

/// The modes that start(0), ..., start(starts - 1) lead to, and up to so many points on the ridges.
SumWays ascend_from_each(const Proxies& proxies, std::size_t starts,
                         const std::function<Matrix(std::size_t)>& start, std::size_t ridge_points,
                         double work_share = 1.0);

}  // namespace fartail::detail
