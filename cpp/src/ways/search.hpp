// The ways in which an event can happen. A sampler that misses one returns too little with a tiny
// error bar, and its own samples cannot show that. So every estimator without a proof that there is
// only one way describes its problem as a Landscape, and draws from the mixture that is found here.
#pragma once

#include "engine/sampler.hpp"

namespace fartail::detail {

/// A point of the space that an estimator samples, on which a component of its mixture can centre.
struct Way {
  Vector place;
  /// The log of the integrand times the density there; -inf if the event is not possible there.
  double height = -kInfinity;
  /// Whatever else the landscape keeps of it.
  Vector state = {};
};

class Landscape {
 public:
  virtual ~Landscape() = default;

  /// The way at a place, which may first be moved to the depth that the event needs.
  virtual Way at(Vector place) = 0;
  /// One move towards a local maximum of the height; `from` itself if there is none to make.
  virtual Way uphill(const Way& from) = 0;
  /// At `point`, the log density of a component centred there less that of one at `centre`. By
  /// default components are unit normals, and this is half the squared distance.
  virtual double divergence(const Way& point, const Way& centre) const;
};

/// What a search has left uncovered.
struct Gaps {
  void add_to(Sampler& sampler) const;

  /// What the mixture still draws too seldom.
  std::vector<RarePart> rare_parts;
  /// False if ways may be left that are not even among those.
  bool is_complete = true;
};

/// Where to draw from.
struct Ways {
  /// The local maxima that matter, from the highest down, and then points on the ridges.
  std::vector<Way> centres;
  std::size_t modes = 0;
  /// The log probability of each centre.
  Vector log_weights;
  /// The log of the sum of exp(height) over the centres.
  double log_total = -kInfinity;
  Gaps gaps = {};
};

struct SearchLimits {
  /// Every start is climbed while fewer moves than this have been made. After that the search ends
  /// once a long row of starts, the highest first, has found nothing new.
  std::size_t moves;
  std::size_t modes;
  std::size_t ridge_points;
};

/// Climbs from each of the places start(0), ..., start(starts - 1), and covers the ridges along the
/// way. They should come from the problem's structure: first one for all terms together, then one
/// for each that could cause the event alone.
Ways find_ways(Landscape& landscape, std::size_t starts,
               const std::function<Vector(std::size_t)>& start, const SearchLimits& limits);

/// The local maximum that a start leads to.
Way climb(Landscape& landscape, const Way& start);

}  // namespace fartail::detail
