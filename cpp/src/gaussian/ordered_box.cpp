// The ordering of Gibson, Glasbey and Elston (1994), with the rows of a singular matrix grouped as
// in Genz and Kwong (2000).
#include "gaussian/ordered_box.hpp"

#include <numeric>

#include "fartail/cancel.hpp"
#include "numerics/log_space.hpp"

namespace fartail::detail {
namespace {

// A coordinate may pass for a combination of the pivots if its variance given them is below the
// first, and is either rounding or the second share, in deviations, of the room that the box
// leaves.
constexpr double kDetermined = 1e-11;
constexpr double kNegligibleBlur = 1e-5;
// The rounding of one variance, with room for that of a matrix which was itself computed.
constexpr double kVarianceRounding = 16.0 * kEpsilon;
// A pivot far smaller than the largest variance left would amplify rounding errors.
constexpr double kLeastPivotShare = 1e-4;
// Below this variance given the earlier pivots, a row all but accepts or rejects a sample.
constexpr double kSharpPivot = 1e-3;

/// Cholesky's method on a box, choosing each pivot by the mass of its conditional interval.
class Elimination {
 public:
  /// Coordinates with a non-zero `priority` are taken first, after the `leading` ones.
  Elimination(const Matrix& corr, const std::vector<Interval>& intervals, const Vector& priority,
              const std::vector<std::size_t>& leading)
      : upper(intervals.size(), intervals.size()),
        order(intervals.size()),
        corr_(corr),
        intervals_(intervals),
        variance_(intervals.size(), 1.0),
        rounding_(intervals.size(), kVarianceRounding),
        mean_(intervals.size(), 0.0),
        conditional_(intervals.size()),
        log_mass_(intervals.size()) {
    std::iota(order.begin(), order.end(), 0);
    const std::size_t d = intervals.size();
    for (std::size_t done = 0, next = 0; done < d;) {
      check_cancelled();
      auto chosen = order.end();
      for (; next < leading.size() && chosen == order.end(); ++next)
        chosen = std::find(order.begin() + done, order.end(), leading[next]);
      exchange(done, chosen != order.end() ? chosen - order.begin() : choose_pivot(done, priority));
      const Interval room = conditional_interval(done);
      const double typical = room.empty() ? room.low : truncated_mean(room);
      eliminate(done, typical);
      first_row.push_back(done++);
      for (std::size_t r = done; r < d; ++r) {
        if (is_determined(r, room, typical)) exchange(done++, r);
      }
    }
    first_row.push_back(d);
  }

  Panel upper;  // row k holds the loadings on x_k, by position
  std::vector<std::size_t> order;
  std::vector<std::size_t> first_row;

 private:
  Interval conditional_interval(std::size_t r) const {
    return intervals_[order[r]].standardised(mean_[r], std::sqrt(variance_[r]));
  }

  /// After a pivot whose normal has the interval `room`, and was taken at `typical`.
  bool is_determined(std::size_t r, const Interval& room, double typical) const {
    if (variance_[r] > kDetermined) return false;
    if (variance_[r] <= rounding_[r]) return true;
    const double loading = upper.row(first_row.size() - 1)[r];
    if (loading == 0.0) return false;
    const Interval both =
        room.intersected(intervals_[order[r]].standardised(mean_[r] - loading * typical, loading));
    if (both.empty()) return false;
    const double width =
        std::min(both.high - both.low, 1.0 / (1.0 + std::abs(both.nearest_to(0.0))));
    return std::sqrt(variance_[r]) < kNegligibleBlur * std::abs(loading) * width;
  }

  std::size_t choose_pivot(std::size_t first, const Vector& priority) {
    const std::size_t left = order.size() - first;
    for (std::size_t i = 0; i < left; ++i) conditional_.set(i, conditional_interval(first + i));
    kernels().normal_log_masses(left, conditional_.arrays(), log_mass_.data());
    const double least = kLeastPivotShare * kernels().largest(left, &variance_[first]);
    const auto rank_of = [&](std::size_t r) {
      const int group = (priority[order[r]] == 0.0 ? 2 : 0) + (variance_[r] < least ? 1 : 0);
      return std::pair(group, log_mass_[r - first]);
    };
    std::size_t best = first;
    for (std::size_t r = first + 1; r < order.size(); ++r) {
      if (rank_of(r) < rank_of(best)) best = r;
    }
    return best;
  }

  void exchange(std::size_t a, std::size_t b) {
    std::swap(order[a], order[b]);
    std::swap(variance_[a], variance_[b]);
    std::swap(rounding_[a], rounding_[b]);
    std::swap(mean_[a], mean_[b]);
    for (std::size_t k = 0; k < first_row.size(); ++k) std::swap(upper.row(k)[a], upper.row(k)[b]);
  }

  void eliminate(std::size_t pivot, double typical) {
    const std::size_t d = order.size();
    const std::size_t k = first_row.size();
    double* row = upper.row(k);
    for (std::size_t r = pivot; r < d; ++r) row[r] = corr_(order[pivot], order[r]);
    for (std::size_t j = 0; j < k; ++j) {
      kernels().add_scaled(d - pivot, -upper.row(j)[pivot], upper.row(j) + pivot, row + pivot);
    }
    row[pivot] = std::sqrt(variance_[pivot]);
    for (std::size_t r = pivot + 1; r < d; ++r) {
      row[r] /= row[pivot];
      variance_[r] -= row[r] * row[r];
      rounding_[r] += square(row[r] / row[pivot]) * rounding_[pivot];
      mean_[r] += row[r] * typical;
    }
  }

  const Matrix& corr_;
  const std::vector<Interval>& intervals_;
  Vector variance_;  // given the pivots so far, by position
  Vector rounding_;  // about the error of that
  Vector mean_;      // given the pivots at their truncated means
  Intervals conditional_;
  Buffer log_mass_;
};

Elimination eliminate(const Matrix& corr, const std::vector<Interval>& intervals,
                      const std::vector<std::size_t>& leading) {
  Elimination first_try(corr, intervals, Vector(intervals.size(), 0.0), leading);
  const std::size_t rank = first_try.first_row.size() - 1;
  double least_pivot = rank < intervals.size() ? 0.0 : 1.0;
  for (std::size_t k = 0; k < rank; ++k)
    least_pivot = std::min(least_pivot, square(first_try.upper.row(k)[k]));
  if (least_pivot > kSharpPivot || leading.size() == intervals.size()) return first_try;
  // A row that the earlier ones all but determine can only accept or reject a sample, so the rows
  // that hold the dominating point must come before it.
  return {corr, intervals, nearest_point(corr, intervals).multipliers, leading};
}

}  // namespace

Vector OrderedBox::by_row(const double* values) const {
  Vector result(rows());
  for (std::size_t r = 0; r < rows(); ++r) result[r] = values[coordinates[r]] / scales[r];
  return result;
}

OrderedBox::OrderedBox(const StandardBox& box, const std::vector<Interval>& typical,
                       const std::vector<std::size_t>& leading) {
  const Elimination factor = eliminate(box.corr(), typical, leading);
  first_row = factor.first_row;
  coordinates = factor.order;
  for (std::size_t k = 0; k < rank(); ++k) {
    for (std::size_t r = first_row[k]; r < first_row[k + 1]; ++r) {
      scales.push_back(factor.upper.row(k)[r]);
      intervals.push_back(box.intervals[coordinates[r]].standardised(0.0, scales[r]));
    }
  }
  slopes = Matrix(rank(), rows());
  pivot_covariance = Matrix(rank(), rank());
  for (std::size_t k = 0; k < rank(); ++k) {
    for (std::size_t r = first_row[k + 1]; r < rows(); ++r) {
      slopes(k, r) = factor.upper.row(k)[r] / scales[r];
    }
    const std::size_t row = first_row[k];
    for (std::size_t j = 0; j < rank(); ++j) {
      pivot_covariance(k, j) = box.corr()(coordinates[row], coordinates[first_row[j]]) /
                               (scales[row] * scales[first_row[j]]);
    }
  }
}

}  // namespace fartail::detail
