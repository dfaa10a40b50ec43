#include "sums/tilted_lines.hpp"

namespace fartail::detail {
namespace {

// Probabilities are multiples of one over a power of two, so that each component's Sobol points
// are whole nets. There are at least this many multiples for each component.
constexpr std::size_t kSlotsPerTilt = 32;

}  // namespace

TiltedLines::TiltedLines(const SignedSum& sum, const Conditioning& given,
                         const std::vector<LineTilt>& tilts)
    : sum_(sum),
      given_(given),
      term_multiples_(tilts.size(), sum.log_terms.size()),
      clock_multiples_(tilts.size(), given.steps()) {
  const LevyProcess& process = *sum.law->given_clock();
  const TimeGrid& grid = sum.law->grid;
  const std::size_t m = given.steps();
  share_out(tilts);
  for (std::size_t c = 0; c < tilts.size(); ++c) {
    const Matrix& tilt = tilts[c].tilt;
    Component own{tilted_increments(*sum.law, tilts[c].clock_tilts), tilt, tilts[c].clock_tilts};
    process.covariance.times(m, tilt.data(), own.drifts.data());
    for (std::size_t k = 0, t = 0; k < m; ++k) {
      own.log_clock_mgf += grid.lengths[k] * process.clock->at(own.clock_tilts[k]).value;
      clock_multiples_(c, k) =
          own.clock_tilts[k] - process.along(tilt.row(k), own.drifts.row(k)).driver_tilt(1.0);
      for (std::size_t i = 0; i < given.assets(); ++i, ++t) {
        if (!sum.is_held(i)) continue;
        term_multiples_(c, t) = tilt(k, i) - (k + 1 < m ? tilt(k + 1, i) : 0.0);
        constants_[c] -= term_multiples_(c, t) * (sum.log_terms(k, i) - sum.log_term_unit() +
                                                  process.drift[i] * grid.times[k]);
      }
    }
    constants_[c] -= own.log_clock_mgf;
    components_.push_back(std::move(own));
  }
}

void TiltedLines::share_out(const std::vector<LineTilt>& tilts) {
  std::size_t count = kSlotsPerTilt;
  while (count < kSlotsPerTilt * tilts.size()) count *= 2;
  double log_total = -kInfinity;
  for (const LineTilt& tilt : tilts) log_total = log_add(log_total, tilt.log_weight);
  // Each has one slot for certain.
  double due = 0.0;
  for (std::size_t c = 0; c < tilts.size(); ++c) {
    due += 1.0 + (count - tilts.size()) * std::exp(tilts[c].log_weight - log_total);
    const std::size_t taken = slots_.size();
    slots_.resize(c + 1 < tilts.size() ? static_cast<std::size_t>(std::lround(due)) : count, c);
    constants_.push_back(std::log(static_cast<double>(slots_.size() - taken) / count));
  }
}

void TiltedLines::draw(const SobolPoints& points, ConditionalValue& lines, Panel& scratch) const {
  const std::size_t first_dimension = components_.size() > 1 ? 1 : 0;
  Choices chosen{};
  if (first_dimension > 0) {
    double* levels = scratch.row(0);
    points.coordinate(0, levels);
    for (std::size_t p = 0; p < kBatch; ++p)
      chosen[p] = slots_[static_cast<std::size_t>(levels[p] * slots_.size())];
  }
  for (std::size_t k = 0; k < given_.clocks.size(); ++k) {
    double* clock = lines.clock(k);
    points.coordinate(first_dimension + given_.clock_dimension(k), clock);
    for (std::size_t p = 0; p < kBatch; ++p)
      components_[chosen[p]].clocks[k]->draw(1, clock + p, clock + p, lines.log_weight() + p);
  }
  lines.draw_normals(points, first_dimension);
  lines.build();
  shift(chosen, lines, scratch);
  weigh(chosen, lines, scratch);
}

/// Leaves each component's shift along the line in the first rows of `scratch`.
void TiltedLines::shift(const Choices& chosen, ConditionalValue& lines, Panel& scratch) const {
  const std::size_t terms = sum_.log_terms.size();
  const Panel& slopes = lines.slopes();
  std::fill_n(scratch.row(0), components_.size() * scratch.stride(), 0.0);
  kernels().add_product(components_.size(), kBatch, terms, 1.0, {term_multiples_.data(), terms, 1},
                        slopes.row(0), slopes.stride(), scratch.row(0), scratch.stride());
  double along[kBatch];
  const double* drifts[kBatch];
  for (std::size_t p = 0; p < kBatch; ++p) {
    along[p] = scratch.row(chosen[p])[p];
    drifts[p] = components_[chosen[p]].drifts.data();
  }
  for (std::size_t asset = 0; asset < given_.assets(); ++asset) {
    double moved[kBatch] = {};
    for (std::size_t k = 0, t = asset; t < terms; ++k, t += given_.assets()) {
      const double* time = lines.clock(k);
      const double* slope = slopes.row(t);
      double* intercept = lines.intercepts().row(t);
      for (std::size_t p = 0; p < kBatch; ++p) {
        moved[p] += drifts[p][t] * time[p];
        intercept[p] += moved[p] - slope[p] * along[p];
      }
    }
  }
}

void TiltedLines::weigh(const Choices& chosen, ConditionalValue& lines, Panel& scratch) const {
  const Kernels& kernel = kernels();
  const std::size_t count = components_.size();
  for (std::size_t c = 0; c < count; ++c) {
    double* density = scratch.row(c);
    for (std::size_t p = 0; p < kBatch; ++p) density[p] = 0.5 * square(density[p]);
    // The terms of an asset that is not held are -inf.
    for (std::size_t t = 0; t < term_multiples_.cols(); ++t) {
      if (term_multiples_(c, t) != 0.0)
        kernel.add_scaled(kBatch, term_multiples_(c, t), lines.intercepts().row(t), density);
    }
    for (std::size_t k = 0; k < given_.steps(); ++k)
      kernel.add_scaled(kBatch, clock_multiples_(c, k), lines.clock(k), density);
  }
  double* log_mixture = scratch.row(count);
  kernel.log_sum_exp(kBatch, scratch.row(0), scratch.stride(), constants_.data(), count,
                     log_mixture);
  double* log_weight = lines.log_weight();
  kernel.add_scaled(kBatch, -1.0, log_mixture, log_weight);
  // The clock's own draw has weighed it already, and exactly.
  for (std::size_t p = 0; p < kBatch; ++p) {
    const Component& own = components_[chosen[p]];
    if (own.clocks.empty()) break;
    log_weight[p] -= own.log_clock_mgf;
    for (std::size_t k = 0; k < own.clocks.size(); ++k)
      log_weight[p] += own.clock_tilts[k] * lines.clock(k)[p];
  }
}

}  // namespace fartail::detail
