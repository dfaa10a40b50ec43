// Aligned storage with the padding that kernels may run into.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

#include "simd/kernels.hpp"

namespace fartail::detail {

using Vector = std::vector<double>;

inline double dot(const Vector& a, const Vector& b) {
  return kernels().dot(a.size(), a.data(), b.data());
}

/// The samples that an estimator works on side by side: enough to fill the kernels, and few enough
/// that a row for each of a few hundred assets stays in cache.
constexpr std::size_t kBatch = 64;

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
  T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* memory, std::size_t /*n*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const CacheLineAllocator& /*other*/) const { return true; }
  bool operator!=(const CacheLineAllocator& /*other*/) const { return false; }
};

/// Rows of `length` doubles, zero at first, each aligned and padded.
class Panel {
 public:
  Panel() = default;
  // An odd number of cache lines a row keeps a column from landing in one cache set.
  Panel(std::size_t rows, std::size_t length)
      : stride_(((length + kPadding + 7) / 8 | 1U) * 8), values_(rows * stride_) {}

  std::size_t stride() const { return stride_; }
  bool has_row(std::size_t i) const { return i * stride_ < values_.size(); }
  double* row(std::size_t i) { return values_.data() + i * stride_; }
  const double* row(std::size_t i) const { return values_.data() + i * stride_; }

 private:
  std::size_t stride_ = 0;
  std::vector<double, CacheLineAllocator<double>> values_;
};

/// `length` doubles, zero at first, aligned and padded.
class Buffer {
 public:
  explicit Buffer(std::size_t length = 0) : values_(length + kPadding) {}

  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  double& operator[](std::size_t i) { return values_[i]; }
  double operator[](std::size_t i) const { return values_[i]; }

 private:
  std::vector<double, CacheLineAllocator<double>> values_;
};

}  // namespace fartail::detail
