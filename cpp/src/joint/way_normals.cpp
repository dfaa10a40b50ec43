#include "joint/way_normals.hpp"

#include "numerics/vector_algebra.hpp"

namespace fartail::detail {
namespace {

// The shares of the narrowed normal, the unit one, and the wide one that bounds the weights.
constexpr std::size_t kNormalsAWay = 3;
constexpr double kNormalShares[kNormalsAWay] = {0.6, 0.3, 0.1};
constexpr double kMostStretch = 100.0;
// The height is probed this far to both sides. An axis is narrowed if that shows a deviation below
// the second number, but not below the third.
constexpr double kProbeStep = 0.5;
constexpr double kNotableDeviation = 0.7;
constexpr double kLeastDeviation = 0.1;
// Probing every term of every way would take longer than the search, beyond this many.
constexpr std::size_t kMostProbes = 10000;
// Less than this of a unit vector is left of one that earlier axes already span.
constexpr double kSpanned = 0.1;

/// That of the normal law which falls as the height does.
double deviation_along(SumGeometry& geometry, const Way& way, const Vector& unit) {
  double fall = 0.0;
  for (const double side : {-kProbeStep, kProbeStep}) {
    Vector w = way.place;
    add_scaled(side, unit, w);
    fall += 0.5 * (way.height - geometry.at(std::move(w), 0.0).height);
  }
  if (!(fall > 0.0)) return 1.0;
  return std::max(kProbeStep * std::sqrt(0.5 / fall), kLeastDeviation);
}

/// Scales to unit length, unless the length is below `least`.
bool normalise(Vector& x, double least) {
  const double length = std::sqrt(dot(x, x));
  if (!(length > least)) return false;
  for (double& entry : x) entry /= length;
  return true;
}

}  // namespace

// Terms that must all stay past their jumps pin their differences more tightly than their mean.
std::vector<WayNormals::Axis> WayNormals::steep_axes(SumGeometry& geometry, const Way& way) {
  std::vector<Vector> steep;
  for (std::size_t i = 0; i < geometry.across.cols(); ++i) {
    Vector unit(way.place.size());
    for (std::size_t f = 0; f < unit.size(); ++f) unit[f] = geometry.across(f, i);
    if (normalise(unit, 0.0) && deviation_along(geometry, way, unit) < kNotableDeviation)
      steep.push_back(std::move(unit));
  }
  std::vector<Axis> axes;
  for (std::size_t j = steep.size(); j-- > 0;) {
    Vector unit = steep[j];
    if (j > 0) add_scaled(-1.0, steep[0], unit);
    for (const Axis& axis : axes) add_scaled(-dot(axis.unit, unit), axis.unit, unit);
    if (!normalise(unit, kSpanned)) continue;
    const double deviation = deviation_along(geometry, way, unit);
    if (deviation < kNotableDeviation) axes.push_back({std::move(unit), deviation});
  }
  return axes;
}

WayNormals::WayNormals(SumGeometry& geometry, const Ways& ways) : found_at_(geometry.radius()) {
  const std::size_t r = geometry.across.rows();
  wide_ = std::sqrt(1.0 + 1.0 / std::sqrt(r));
  Vector shares;
  std::vector<const Vector*> rows;
  centres_.reserve(ways.centres.size());
  for (std::size_t c = 0; c < ways.centres.size(); ++c) {
    Centre& centre = centres_.emplace_back(Centre{ways.centres[c].place, {}});
    if (c < ways.modes && c * geometry.across.cols() < kMostProbes)
      centre.axes = steep_axes(geometry, ways.centres[c]);
    rows.push_back(&centre.place);
    double log_volumes[kNormalsAWay] = {0.0, 0.0, r * std::log(wide_)};
    for (const Axis& axis : centre.axes) {
      rows.push_back(&axis.unit);
      log_volumes[0] += std::log(axis.deviation);
    }
    for (std::size_t p = 0; p < kNormalsAWay; ++p) {
      shares.push_back(kNormalShares[p] * std::exp(ways.log_weights[c]));
      log_fronts_.push_back(std::log(shares.back()) - log_volumes[p]);
    }
  }
  choice_ = Categorical(shares);
  rows_ = Matrix(rows.size(), r);
  for (std::size_t j = 0; j < rows.size(); ++j) std::copy_n(rows[j]->data(), r, rows_.row(j));
}

double WayNormals::stretch(double radius, double found_at) {
  return std::min(radius / found_at, kMostStretch);
}

double WayNormals::cost() const { return log_fronts_.size() + rows_.size() / 50.0; }

WayNormals::Scratch::Scratch(const WayNormals& law)
    : projections(law.rows_.rows(), kBatch), parts(law.log_fronts_.size(), kBatch) {}

void WayNormals::place_sample(std::size_t part, double scale, Vector& normals) const {
  const Centre& centre = centres_[part / kNormalsAWay];
  if (part % kNormalsAWay == 0) {
    for (const Axis& axis : centre.axes)
      add_scaled((axis.deviation - 1.0) * dot(axis.unit, normals), axis.unit, normals);
  } else if (part % kNormalsAWay == kNormalsAWay - 1) {
    for (double& entry : normals) entry *= wide_;
  }
  add_scaled(scale, centre.place, normals);
}

void WayNormals::write_log_densities(const double* scales, const double* squares,
                                     Scratch& scratch) const {
  std::size_t row = 0;
  for (std::size_t c = 0; c < centres_.size(); ++c) {
    const Vector& place = centres_[c].place;
    const double length = dot(place, place);
    const double* along = scratch.projections.row(row++);
    double* narrowed = scratch.parts.row(kNormalsAWay * c);
    double* unit = scratch.parts.row(kNormalsAWay * c + 1);
    double* wide = scratch.parts.row(kNormalsAWay * c + 2);
    for (std::size_t i = 0; i < kBatch; ++i) {
      narrowed[i] = unit[i] = scales[i] * (along[i] - 0.5 * scales[i] * length) - 0.5 * squares[i];
      wide[i] = unit[i] / square(wide_);
    }
    for (const Axis& axis : centres_[c].axes) {
      const double* across = scratch.projections.row(row++);
      const double centre = dot(axis.unit, place);
      const double extra = 0.5 * (1.0 / square(axis.deviation) - 1.0);
      for (std::size_t i = 0; i < kBatch; ++i)
        narrowed[i] -= extra * square(across[i] - scales[i] * centre);
    }
  }
}

void WayNormals::draw(const SobolPoints& points, std::size_t dimension, const double* radii,
                      Panel& w, Scratch& scratch, double* out) const {
  const std::size_t r = rows_.cols();
  points.coordinate(dimension++, scratch.logs.data());
  for (std::size_t f = 0; f < r; ++f) points.normals(dimension++, w.row(f));
  double scales[kBatch];
  double squares[kBatch];
  Vector sample(r);
  for (std::size_t i = 0; i < kBatch; ++i) {
    for (std::size_t f = 0; f < r; ++f) sample[f] = w.row(f)[i];
    scales[i] = stretch(radii[i], found_at_);
    place_sample(choice_.pick(scratch.logs[i]), scales[i], sample);
    for (std::size_t f = 0; f < r; ++f) w.row(f)[i] = sample[f];
    squares[i] = dot(sample, sample);
  }
  Panel& projections = scratch.projections;
  std::fill_n(projections.row(0), rows_.rows() * projections.stride(), 0.0);
  kernels().add_product(rows_.rows(), kBatch, r, 1.0, {rows_.data(), r, 1}, w.row(0), w.stride(),
                        projections.row(0), projections.stride());
  write_log_densities(scales, squares, scratch);
  kernels().log_sum_exp(kBatch, scratch.parts.row(0), scratch.parts.stride(), log_fronts_.data(),
                        log_fronts_.size(), scratch.logs.data());
  for (std::size_t i = 0; i < kBatch; ++i) out[i] -= 0.5 * squares[i] + scratch.logs[i];
}

}  // namespace fartail::detail
