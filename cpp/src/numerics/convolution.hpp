#pragma once

#include "simd/buffer.hpp"

namespace fartail::detail {

/// Convolution of real sequences whose length is a power of two, at least 128. What leaves at one
/// end comes back at the other with its sign changed.
///
/// That variant packs a real sequence into a complex one of half the length with no extra pass, and
/// a convolution never needs its frequencies in order. So it runs several times as fast as a
/// general FFT.
class NegacyclicConvolution {
 public:
  explicit NegacyclicConvolution(std::size_t length);

  /// There are length / 2 frequencies.
  std::size_t size() const { return half_; }
  /// In radians per sample, between -pi and pi.
  double frequency(std::size_t index) const { return frequencies_[index]; }

  /// The index of one of those frequencies.
  std::size_t wave_at(double frequency) const;

  /// Entry k of `spectrum` becomes the sum over n of values[n] exp(-i frequency(k) n). That spoils
  /// `values`.
  void transform(double* values, ComplexArrays<double> spectrum) const;
  /// The inverse, times size(). It spoils `spectrum`.
  void inverse(ComplexArrays<double> spectrum, double* values) const;

 private:
  std::size_t half_;
  std::size_t rows_;
  // Complex arrays, each as two rows.
  Panel twist_;
  Panel twiddles_;
  Panel row_roots_;
  Panel lane_roots_;
  std::vector<double> frequencies_;
};

}  // namespace fartail::detail
