// The clocks and increments of a note's paths, less their part along the line.
#include "routes/note_pass.hpp"

namespace fartail::detail {
namespace {

// So many Sobol coordinates for each factor come before the clocks'. The very first is Z's own.
constexpr std::size_t kNormalsBeforeClocks = 2;
// A step of the clock below this moves no price, and its square is still safe to divide by.
constexpr double kLeastNoteClock = 1e-100;

}  // namespace

void NoteValues::draw(const SobolPoints& points, std::size_t index) {
  const NotePass& pass = terms_->lines->passes[index];
  const auto& clocks = pass.clocks;
  const std::size_t m = pass.steps();
  const std::size_t r = terms_->loadings.rows();
  const std::size_t early =
      std::min(kNormalsBeforeClocks * terms_->on.assets(), pass.normals.size());
  for (const Row row : {kLogWeight, kShift}) std::fill_n(rows_.row(row), kNoteBatch, 0.0);
  for (std::size_t k = 0; k < clocks.size(); ++k) {
    points.normals(1 + early + k, roots_.row(k));
    clocks[k]->draw(terms_->densities[k], kLeastNoteClock, kNoteBatch, roots_.row(k),
                    clocks_.row(k), rows_.row(kLogWeight));
    for (std::size_t p = 0; p < kNoteBatch; ++p) roots_.row(k)[p] = std::sqrt(clocks_.row(k)[p]);
  }
  for (std::size_t k = 0; k < m && clocks.empty() && !pass.tilt.empty(); ++k) {
    std::fill_n(roots_.row(k), kNoteBatch, std::sqrt(terms_->on.law->grid.lengths[k]));
    std::fill_n(line_.row(k), kNoteBatch, pass.basis(k, 0));
  }
  for (std::size_t place = 0; place < pass.normals.size(); ++place) {
    if (pass.normals[place] >= r * m) continue;
    points.normals(1 + place + (place < early ? 0 : clocks.size()),
                   normals_.row(pass.normals[place]));
  }
  std::fill_n(increments_.row(0), r * m * increments_.stride(), 0.0);
  for (std::size_t f = 0; f < r; ++f) {
    kernels().add_product(m, kNoteBatch, m, 1.0, {pass.basis.data(), m, 1}, normals_.row(f * m),
                          normals_.stride(), increments_.row(f * m), increments_.stride());
  }
  if (!clocks.empty()) turn_line(pass);
  if (!pass.tilt.empty()) shift_steps(pass, terms_->drifts[index]);
}

// A step counts by its own clock. So each path's line q leans to its long steps, and every factor's
// increments take the rotation that carries the calendar's line c onto it:
// 1 - (c + q) (c + q)' / (1 + c'q) + 2 q c'.
void NoteValues::turn_line(const NotePass& pass) {
  const Kernels& kernel = kernels();
  const std::size_t m = pass.steps();
  double scale[kNoteBatch] = {};
  double cosine[kNoteBatch] = {};
  for (std::size_t k = 0; k < m; ++k) {
    const double weight = pass.basis(k, 0) / std::sqrt(terms_->on.law->grid.lengths[k]);
    std::fill_n(line_.row(k), kNoteBatch, 0.0);
    kernel.add_scaled(kNoteBatch, weight, roots_.row(k), line_.row(k));
    kernel.add_scaled(kNoteBatch, square(weight), clocks_.row(k), scale);
  }
  for (double& it : scale) it = 1.0 / std::sqrt(it);
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t p = 0; p < kNoteBatch; ++p) line_.row(k)[p] *= scale[p];
    kernel.add_scaled(kNoteBatch, pass.basis(k, 0), line_.row(k), cosine);
  }
  for (std::size_t f = 0; f < terms_->loadings.rows(); ++f) {
    const double* first = normals_.row(f * m);
    double on_calendar[kNoteBatch];
    double on_line[kNoteBatch] = {};
    for (std::size_t k = 0; k < m; ++k) {
      for (std::size_t p = 0; p < kNoteBatch; ++p)
        on_line[p] += line_.row(k)[p] * increments_.row(f * m + k)[p];
    }
    for (std::size_t p = 0; p < kNoteBatch; ++p) {
      on_calendar[p] = -(first[p] + on_line[p]) / (1.0 + cosine[p]);
      on_line[p] = on_calendar[p] + 2.0 * first[p];
    }
    for (std::size_t k = 0; k < m; ++k) {
      double* increment = increments_.row(f * m + k);
      kernel.add_scaled(kNoteBatch, pass.basis(k, 0), on_calendar, increment);
      for (std::size_t p = 0; p < kNoteBatch; ++p) increment[p] += on_line[p] * line_.row(k)[p];
    }
  }
}

// The tilt moves each increment by its factor's drift times the root of its clock. The part of that
// along the line is left out, since Z is integrated.
void NoteValues::shift_steps(const NotePass& pass, const Vector& drifts) {
  const std::size_t m = pass.steps();
  double* along = rows_.row(kShift);
  double* log_weight = rows_.row(kLogWeight);
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t p = 0; p < kNoteBatch; ++p)
      along[p] += drifts[0] * line_.row(k)[p] * roots_.row(k)[p];
  }
  for (std::size_t row = 0; row < drifts.size() * m; ++row) {
    double* increment = increments_.row(row);
    const double* root = roots_.row(row % m);
    const double* line = row < m ? line_.row(row) : rows_.row(kZero);
    const double drift = drifts[row / m];
#pragma omp simd
    for (std::size_t p = 0; p < kNoteBatch; ++p) {
      const double shift = drift * root[p] - line[p] * along[p];
      log_weight[p] -= shift * (increment[p] + 0.5 * shift);
      increment[p] += shift;
    }
  }
}

}  // namespace fartail::detail
