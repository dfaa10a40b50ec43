// Line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004), with Laplace's approximation for
// the law of the clock and of the other normals given the event.
#include "portfolio/tail_proposal.hpp"

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/odds_table.hpp"
#include "numerics/symmetric_eigen.hpp"
#include "portfolio/book_line.hpp"
#include "portfolio/clock_scan.hpp"
#include "portfolio/likeliest.hpp"

namespace fartail::detail {
namespace {

// The shares and the likeliest clock depend on each other, and settle in this many rounds. A clock
// this far below its origin, in logs, has the same shares as any shorter one.
constexpr int kShareRounds = 4;
constexpr double kShortestLogTime = 30.0;
// A deviation this small against the largest is that of a perfect hedge.
constexpr double kHedgedShare = 1e-9;
// The clock's peak is sought up to this far from its origin.
constexpr double kFarthestPeak = 1e12;
// Tuned by the variance on test books: the log of the part that the cdf's shape takes in a
// density's clock law, which falls with the depth above the centre a little more slowly than a
// normal tail.
constexpr double kLogCdfPart = -3.0;
constexpr double kDepthDecay = 0.35;
// With a smaller deviation a position is nearly linear in the normals, and any basis serves.
constexpr double kLeastAlignedSpread = 0.4;
// A position without a share still has this weight in the alignment.
constexpr double kLeastAlignedShare = 1e-8;
// An outline's cells start at this share of the width of the clock's peak, and grow by this ratio.
constexpr double kFirstOutlineCell = 0.25;
constexpr double kOutlineGrowth = 1.25;

}  // namespace

TailProposal::TailProposal(const Holdings& holdings, double log_x, Target target)
    : holdings_(holdings), log_x_(log_x), target_(target) {
  const double origin = holdings.mixing->log_origin();
  const bool has_clock = holdings.mixing->log_density() != nullptr;
  choose_shares(std::exp(origin));
  for (int round = 0; round < kShareRounds && has_clock; ++round) {
    choose_shares(std::exp(
        std::clamp(origin + clock_maximum().place, origin - kShortestLogTime, kLongestLogTime)));
  }
  choose_direction();
  if (target != Target::enclosing) rotate_by_curvature();
  likeliest_place_ = has_clock ? clock_maximum().place : 0.0;
  likeliest_ = guide(origin + likeliest_place_);
  soften_curvatures(likeliest_);
  if (has_clock) clock_.emplace([this](double s) { return log_clock_density(s); }, clock_maximum());
}

void TailProposal::choose_shares(double t) {
  shares_ = multipliers_given_clock(holdings_, holdings_.levels, log_x_, t, Shape::vanilla);
  const double total = std::accumulate(shares_.begin(), shares_.end(), 0.0);
  gap_ = log_x_;
  for (std::size_t i = 0; i < shares_.size(); ++i) {
    shares_[i] /= total;
    if (shares_[i] > 0.0) gap_ -= shares_[i] * (holdings_.levels[i] - std::log(shares_[i]));
  }
  trend_ = kernels().dot(shares_.size(), shares_.data(), holdings_.drift.data());
  deviation_ = std::sqrt(holdings_.variance_of(shares_));
  if (!(deviation_ >
        kHedgedShare * kernels().largest(holdings_.held, holdings_.deviations.data()))) {
    throw OutOfReach(
        "x is out of reach: assets without variance, or a perfect hedge in cov, keep the portfolio "
        "above it");
  }
}

void TailProposal::choose_direction() {
  const std::size_t d = holdings_.held;
  rest_ = holdings_.motion->covariance.loadings();
  direction_.assign(holdings_.size(), 0.0);
  Vector along(rest_.rows());
  for (std::size_t f = 0; f < rest_.rows(); ++f)
    along[f] = kernels().dot(d, rest_.row(f), shares_.data());
  const double length = std::sqrt(dot(along, along));
  for (std::size_t f = 0; f < rest_.rows(); ++f) {
    along[f] /= length;
    kernels().add_scaled(direction_.size(), along[f], rest_.row(f), direction_.data());
  }
  for (std::size_t f = 0; f < rest_.rows(); ++f)
    kernels().add_scaled(direction_.size(), -along[f], direction_.data(), rest_.row(f));
  has_negative_slope_ = *std::min_element(direction_.data(), direction_.data() + d) < 0.0;
}

void TailProposal::rotate_by_curvature() {
  const std::size_t d = holdings_.held;
  const std::size_t r = rest_.rows();
  const double rise = kernels().dot(d, shares_.data(), direction_.data());
  Matrix weighted(d, r);
  for (std::size_t f = 0; f < r; ++f) {
    const double along = kernels().dot(d, rest_.row(f), shares_.data()) / rise;
    for (std::size_t i = 0; i < d; ++i)
      weighted(i, f) = std::sqrt(shares_[i]) * (rest_(f, i) - along * direction_[i]);
  }
  if (r > NormalBasis::kMostRotated) {
    other_curvature_ = kernels().dot(weighted.size(), weighted.data(), weighted.data());
    return;
  }
  Matrix gram(r, r);
  kernels().add_product(r, r, d, 1.0, {weighted.data(), 1, r}, weighted.data(), r, gram.data(), r);
  const Eigensystem system = symmetric_eigen(gram);
  Matrix rotated(r, rest_.cols());
  kernels().add_product(r, rest_.cols(), r, 1.0, {system.vectors.data(), r, 1}, rest_.data(),
                        rest_.cols(), rotated.data(), rest_.cols());
  rest_ = std::move(rotated);
  for (const double value : system.values) curvatures_.push_back(std::max(value, 0.0));
}

// The rows of rest_, weighted by the shares' roots, are orthogonal over the positions held. Made
// orthonormal they are the polar factor, which leaves the loadings on the points symmetric, and so
// as near to diagonal as they can be. Any orthonormal rows would give the same law.
void TailProposal::align_with_positions() {
  const Kernels& kernel = kernels();
  const std::size_t d = holdings_.size();
  const double spread = likeliest_.root_time * kernel.largest(d, holdings_.deviations.data());
  if (curvatures_.empty() || spread < kLeastAlignedSpread) return;
  alignment_ = Matrix(rest_.rows(), d);
  // A row that is lost in those before it, such as the line's own, gives way to an axis.
  std::size_t axis = 0;
  const auto remains = [&](std::size_t f) {
    double* row = alignment_.row(f);
    for (int pass = 0; pass < 2; ++pass) {  // twice is enough (Parlett 1980)
      const double before = kernel.dot(d, row, row);
      for (std::size_t g = 0; g < f; ++g)
        kernel.add_scaled(d, -kernel.dot(d, row, alignment_.row(g)), alignment_.row(g), row);
      const double after = kernel.dot(d, row, row);
      if (!(after > kEpsilon * before && std::isnormal(after))) return false;
      for (std::size_t i = 0; i < d; ++i) row[i] /= std::sqrt(after);
    }
    return true;
  };
  for (std::size_t f = 0; f < rest_.rows(); ++f) {
    check_cancelled();
    double* row = alignment_.row(f);
    for (std::size_t i = 0; i < d; ++i)
      row[i] =
          rest_(f, i) * std::sqrt(kLeastAlignedShare + (i < shares_.size() ? shares_[i] : 0.0));
    while (!remains(f)) {
      std::fill_n(row, d, 0.0);
      row[axis++ % d] = 1.0;
    }
  }
}

void TailProposal::soften_curvatures(const Guide& at) {
  double spread = 0.0;  // the variance of a typical log share
  for (const double curvature : curvatures_)
    spread += curvature * square(at.root_time) / (1.0 + curvature * at.narrowing);
  for (double& curvature : curvatures_) curvature /= 1.0 + kSoftening * spread;
}

TailProposal::Guide TailProposal::guide(double log_t) const {
  const double root_time = root_of_clock(log_t);
  const double z = (gap_ / root_time - trend_ * root_time) / deviation_;
  const double typical = target_ == Target::equal ? z : truncated_mean({-kInfinity, z, kInfinity});
  return {root_time, z, typical, root_time * std::max(-typical, 0.0) / deviation_};
}

double TailProposal::log_clock_density(double s) const {
  const Guide at = guide(holdings_.mixing->log_origin() + s);
  double value =
      holdings_.mixing->log_density()->table().log_pdf(s) - 0.5 * other_curvature_ * at.narrowing;
  for (const double curvature : curvatures_) value -= 0.5 * std::log1p(curvature * at.narrowing);
  // X exceeds its geometric mean, so the density at x is not that mean's; the cdf's shape allows
  // for it.
  const double below = log_normal_tail(-at.z);
  if (target_ != Target::equal) return value + below;
  // Above the centre, one asset alone may get there more easily than that mean.
  double depth = std::max(at.z, 0.0);
  for (std::size_t i = 0; i < holdings_.held && depth > 0.0; ++i) {
    const double gap =
        (log_x_ - holdings_.levels[i]) / at.root_time - holdings_.drift[i] * at.root_time;
    depth = std::fmin(depth, std::max(gap, 0.0) / holdings_.deviations[i]);
  }
  return value + log_add(-0.5 * square(at.z) - std::log(at.root_time * deviation_),
                         below + kLogCdfPart - kDepthDecay * square(depth));
}

Maximum TailProposal::clock_maximum() const {
  check_cancelled();
  const Density& density = *holdings_.mixing->log_density();
  std::vector<double> grid;
  add_geometric_grid(0.0, density.landmarks().width, kFarthestPeak, 2.0, grid);
  const Interval range = clock_range(*holdings_.mixing);
  return find_maximum([this](double s) { return log_clock_density(s); }, range.low, range.high,
                      grid);
}

TailProposal::Outline TailProposal::outline() const {
  const Mixing& mixing = *holdings_.mixing;
  Outline outline{{}, shares_, deviation_, direction_, 0.0, true};
  for (double& covariance : outline.covariances) covariance *= deviation_;
  outline.elasticity = std::max(-likeliest_.typical, 1.0) / (likeliest_.root_time * deviation_);
  for (const double place : {0.0, likeliest_place_}) {
    const double t = square(root_of_clock(mixing.log_origin() + place));
    outline.is_left_tail = outline.is_left_tail && holdings_.centre(t) >= log_x_;
  }
  if (!clock_) {
    outline.nodes = {{likeliest_.root_time, likeliest_.z, likeliest_.typical, 0.0, -kInfinity}};
    return outline;
  }
  // In a deep tail the peak is narrower than the clock's own, by about the depth.
  const double width =
      std::min(1.0, mixing.log_density()->landmarks().width) / (1.0 + std::abs(likeliest_.typical));
  const Interval range = clock_range(mixing);
  for (const double sign : {-1.0, 1.0}) {
    double length = kFirstOutlineCell * width;
    double place = likeliest_place_ + 0.5 * sign * length;
    while (place > range.low && place < range.high) {
      const Guide at = guide(mixing.log_origin() + place);
      const double log_unit = std::log(length) - clock_->log_total();
      const double log_chance = log_clock_density(place) + log_unit;
      if (log_chance > -kInfinity) {
        outline.nodes.push_back({at.root_time, at.z, at.typical, log_chance,
                                 mixing.log_density()->table().log_pdf(place) + log_unit});
      }
      place += 0.5 * sign * length * (1.0 + kOutlineGrowth);
      length *= kOutlineGrowth;
    }
  }
  return outline;
}

double TailProposal::log_bound() const {
  return clock_ ? clock_->log_total() + 2.0 * LogLinearLaw::kLargestGap
                : log_normal_tail(-guide(holdings_.mixing->log_origin()).z);
}

void TailProposal::draw_normals(const Uniforms& levels, std::size_t dimension, Panel& normals,
                                Panel& scratch) const {
  const Kernels& kernel = kernels();
  const bool is_aligned = !alignment_.empty();
  Panel& drawn = is_aligned ? scratch : normals;
  const std::size_t count = is_aligned ? alignment_.cols() : rest_.rows();
  for (std::size_t k = 0; k < count; ++k) {
    levels(dimension + k, drawn.row(k));
    kernel.normal_quantiles(kBatch, drawn.row(k), drawn.row(k));
  }
  if (!is_aligned) return;
  std::fill_n(normals.row(0), rest_.rows() * normals.stride(), 0.0);
  kernel.add_product(rest_.rows(), kBatch, count, 1.0, {alignment_.data(), count, 1}, drawn.row(0),
                     drawn.stride(), normals.row(0), normals.stride());
}

void TailProposal::draw(const Uniforms& levels, Panel& normals, TailDraws& draws) const {
  const Kernels& kernel = kernels();
  const Mixing& mixing = *holdings_.mixing;
  double level[kBatch + kPadding] = {};
  double* log_weight = draws.log_weight.data();
  Guide guides[kBatch];
  std::size_t dimension = 0;
  if (clock_) levels(dimension++, level);
  for (std::size_t i = 0; i < kBatch; ++i) {
    const LogLinearLaw::Draw drawn = clock_ ? clock_->draw(level[i]) : LogLinearLaw::Draw{0.0, 0.0};
    log_weight[i] =
        clock_ ? mixing.log_density()->table().log_pdf(drawn.place) - drawn.log_density : 0.0;
    guides[i] = guide(mixing.log_origin() + drawn.place);
  }

  levels(dimension++, level);
  double log_ratio[kBatch] = {};  // of the narrow density to the wide one
  double precision[kBatch + kPadding] = {};
  draw_normals(levels, dimension, normals, draws.intercepts);
  for (std::size_t f = 0; f < curvatures_.size(); ++f) {
    double* r = normals.row(f);
    for (std::size_t i = 0; i < kBatch; ++i) {
      precision[i] = 1.0 + curvatures_[f] * guides[i].narrowing;
      r[i] /= std::sqrt(level[i] < kNarrowShare ? precision[i] : 1.0);
      log_ratio[i] -= 0.5 * (precision[i] - 1.0) * r[i] * r[i];
    }
    kernel.log(kBatch, precision, precision);
    kernel.add_scaled(kBatch, 0.5, precision, log_ratio);
  }
  const std::size_t d = holdings_.size();
  const std::size_t stride = draws.intercepts.stride();
  std::fill_n(draws.intercepts.row(0), d * stride, 0.0);
  kernel.add_product(d, kBatch, rest_.rows(), 1.0, {rest_.data(), 1, d}, normals.row(0), stride,
                     draws.intercepts.row(0), stride);
  for (std::size_t position = 0; position < d; ++position) {
    double* intercept = draws.intercepts.row(position);
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double root_time = guides[i].root_time;
      intercept[i] = holdings_.levels[position] - log_x_ +
                     root_time * (intercept[i] + root_time * holdings_.drift[position]);
      draws.slopes.row(position)[i] = root_time * direction_[position];
    }
  }
  for (std::size_t i = 0; i < kBatch; ++i) {
    log_weight[i] -= log_add(std::log(kNarrowShare) + log_ratio[i], std::log(1.0 - kNarrowShare));
    draws.root[i] = guides[i].z;
  }
  if (target_ != Target::enclosing) draws.find_roots(has_negative_slope_);
  if (target_ == Target::equal) draws.move_to_roots();
}

}  // namespace fartail::detail
