// The transform of length half = rows * kLanes has four steps (Bailey 1990): transforms down the
// columns of a rows by kLanes array, twiddles, a transposition, and transforms down the columns
// again. Every butterfly then works on whole vectors.
#include "numerics/convolution.hpp"

#include "numerics/complex_math.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

std::size_t reversed_bits(std::size_t index, std::size_t count) {
  std::size_t result = 0;
  for (; count > 1; count /= 2, index /= 2) result = 2 * result + index % 2;
  return result;
}

/// exp(i angle k) for k below `count`, each the product of two that are computed directly.
Panel powers(double angle, std::size_t count) {
  constexpr std::size_t kFine = 32;
  Complex fine[kFine];
  for (std::size_t k = 0; k < kFine && k < count; ++k) fine[k] = std::polar(1.0, angle * k);
  Panel result(2, count);
  Complex coarse;
  for (std::size_t k = 0; k < count; ++k) {
    if (k % kFine == 0) coarse = std::polar(1.0, angle * k);
    const Complex power = coarse * fine[k % kFine];
    result.row(0)[k] = power.real();
    result.row(1)[k] = power.imag();
  }
  return result;
}

ComplexArrays<const double> complex_rows(const Panel& panel) {
  return {panel.row(0), panel.row(1)};
}

}  // namespace

NegacyclicConvolution::NegacyclicConvolution(std::size_t length)
    : half_(length / 2),
      rows_(half_ / kLanes),
      twist_(powers(kPi / length, half_)),
      twiddles_(2, half_),
      row_roots_(powers(-2.0 * kPi / rows_, rows_ / 2)),
      lane_roots_(powers(-2.0 * kPi / kLanes, kLanes / 2)),
      frequencies_(half_) {
  const Panel roots = powers(-2.0 * kPi / half_, half_);
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::size_t k = reversed_bits(row, rows_);
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      for (const std::size_t part : {0, 1})
        twiddles_.row(part)[row * kLanes + lane] = roots.row(part)[k * lane];
      const double turns = (k + rows_ * reversed_bits(lane, kLanes) - 0.25) / half_;
      frequencies_[lane * rows_ + row] = 2.0 * kPi * (turns > 0.5 ? turns - 1.0 : turns);
    }
  }
}

std::size_t NegacyclicConvolution::wave_at(double frequency) const {
  const auto k = static_cast<std::size_t>(std::lround((frequency / (2.0 * kPi) + 1.0) * half_));
  return reversed_bits(k % half_ / rows_, kLanes) * rows_ + reversed_bits(k % rows_, rows_);
}

void NegacyclicConvolution::transform(double* values, ComplexArrays<double> spectrum) const {
  const Kernels& kernel = kernels();
  const ComplexArrays<double> packed{values, values + half_};
  kernel.multiply_complex(half_, complex_rows(twist_), 1.0, 1.0, packed);
  kernel.transform_columns(rows_, kLanes, complex_rows(row_roots_), false, packed);
  kernel.multiply_complex(half_, complex_rows(twiddles_), 1.0, 1.0, packed);
  for (std::size_t row = 0; row < rows_; ++row) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      spectrum.real[lane * rows_ + row] = packed.real[row * kLanes + lane];
      spectrum.imag[lane * rows_ + row] = packed.imag[row * kLanes + lane];
    }
  }
  kernel.transform_columns(kLanes, rows_, complex_rows(lane_roots_), false, spectrum);
}

void NegacyclicConvolution::inverse(ComplexArrays<double> spectrum, double* values) const {
  const Kernels& kernel = kernels();
  const ComplexArrays<double> packed{values, values + half_};
  kernel.transform_columns(kLanes, rows_, complex_rows(lane_roots_), true, spectrum);
  for (std::size_t row = 0; row < rows_; ++row) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      packed.real[row * kLanes + lane] = spectrum.real[lane * rows_ + row];
      packed.imag[row * kLanes + lane] = spectrum.imag[lane * rows_ + row];
    }
  }
  kernel.multiply_complex(half_, complex_rows(twiddles_), 1.0, -1.0, packed);
  kernel.transform_columns(rows_, kLanes, complex_rows(row_roots_), true, packed);
  kernel.multiply_complex(half_, complex_rows(twist_), 1.0, -1.0, packed);
}

}  // namespace fartail::detail
