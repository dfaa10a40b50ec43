// Branch and bound (Land and Doig 1960) over the subsets A of one size, for the least value of the
// Gaussian programme min z' inv(corr_AA) z over z >= bounds_A.
#pragma once

#include <map>

#include "fartail/arrays.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

using Subset = std::vector<std::size_t>;  // increasing

class SubsetSearch {
 public:
  /// A unit of `most_work` is about a microsecond. It borrows `corr`.
  SubsetSearch(const Matrix& corr, Vector bounds, double most_work);

  struct Found {
    /// False if the work ran out, or more subsets qualify than were asked for.
    bool is_complete = true;
    double least;
    /// With their values, from the least on.
    std::multimap<double, Subset> subsets;
  };

  /// The subsets of `size` whose value is within `margin` of the least, up to `most` of them. With
  /// a margin of 0, only one of the best is found.
  Found run(std::size_t size, double margin, std::size_t most);

  std::size_t programmes() const { return solved_.size(); }

 private:
  struct Solution {
    double value;
    Vector multipliers;
  };
  const Solution& solve(const Subset& subset);
  void branch(const Subset& node, const Subset& solved, const Subset& candidates);
  void record(const Subset& subset, double value);
  bool is_over() const;

  const Matrix& corr_;
  Vector bounds_;
  double work_left_;
  /// Coordinates with one number here are interchangeable.
  std::vector<std::size_t> kinds_;
  /// Minus the sum of each row, which orders candidates of equal value.
  Vector tie_breaks_;
  Subset best_;
  double largest_correlation_ = -1.0;
  std::map<Subset, Solution> solved_;

  std::size_t size_ = 0;
  std::size_t most_ = 0;
  double margin_ = 0.0;
  double floor_ = 0.0;
  double cutoff_ = 0.0;
  Found found_{};
};

struct LeastValues {
  Vector by_size;
  std::size_t programmes;
};

/// The least value with every bound at 1, for each size from 1 on. Throws past its work limit.
LeastValues least_values(const Matrix& corr);

}  // namespace fartail::detail
