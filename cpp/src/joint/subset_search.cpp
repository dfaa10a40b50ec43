#include "joint/subset_search.hpp"

#include <numeric>
#include <tuple>

#include "covariance/correlation.hpp"
#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/log_space.hpp"
#include "numerics/nearest_point.hpp"

namespace fartail::detail {
namespace {

// Values that differ by less than this share are equal, so that rounding opens no branch.
constexpr double kRounding = 1e-11;
constexpr double kMostIndexWork = 2e7;  // about twenty seconds

Subset with(Subset subset, std::size_t member) {
  subset.insert(std::upper_bound(subset.begin(), subset.end(), member), member);
  return subset;
}

/// A lower bound on a programme's value after one more coordinate joins it, from the programme for
/// that coordinate and the old multipliers' combination of the others.
double pair_bound(double value, double coordinate, double bound) {
  if (bound * coordinate >= value) return square(std::max(bound, 0.0));
  return value + square(bound - coordinate) / std::max(1.0 - square(coordinate) / value, 1e-12);
}

bool are_exchangeable(const Matrix& corr, std::size_t i, std::size_t j) {
  for (std::size_t other = 0; other < corr.rows(); ++other) {
    if (other != i && other != j && corr(i, other) != corr(j, other)) return false;
  }
  return true;
}

}  // namespace

SubsetSearch::SubsetSearch(const Matrix& corr, Vector bounds, double most_work)
    : corr_(corr), bounds_(std::move(bounds)), work_left_(most_work), kinds_(corr.rows()) {
  for (std::size_t i = 0; i < kinds_.size(); ++i) {
    kinds_[i] = i;
    tie_breaks_.push_back(-std::accumulate(corr.row(i), corr.row(i) + corr.cols(), 0.0));
    for (std::size_t j = 0; j < i; ++j) {
      largest_correlation_ = std::max(largest_correlation_, corr(i, j));
      if (kinds_[i] == i && kinds_[j] == j && bounds_[i] == bounds_[j] &&
          are_exchangeable(corr, i, j))
        kinds_[i] = j;
    }
  }
}

const SubsetSearch::Solution& SubsetSearch::solve(const Subset& subset) {
  const auto [place, is_new] = solved_.try_emplace(subset);
  work_left_ -= 0.5 + 0.02 * subset.size();
  if (!is_new || subset.empty()) return place->second;
  work_left_ -= 10.0 + 0.03 * square(subset.size()) * (1.0 + subset.size() / 300.0);
  std::vector<Interval> box;
  for (const std::size_t i : subset) box.push_back({bounds_[i], kInfinity});
  NearestPoint nearest = nearest_point(submatrix(corr_, subset), box);
  place->second = {nearest.feasible ? square(nearest.distance) : kInfinity,
                   std::move(nearest.multipliers)};
  return place->second;
}

SubsetSearch::Found SubsetSearch::run(std::size_t size, double margin, std::size_t most) {
  size_ = size;
  margin_ = margin;
  most_ = most;
  cutoff_ = kInfinity;
  found_ = {true, kInfinity, {}};
  // No subset does better than one with the least bound and the largest correlation throughout.
  const double least_bound = std::max(*std::min_element(bounds_.begin(), bounds_.end()), 0.0);
  const double spread = 1.0 + (size - 1.0) * largest_correlation_;
  floor_ = spread > 0.0 ? square(least_bound) * size / spread : 0.0;
  Subset everyone(bounds_.size());
  std::iota(everyone.begin(), everyone.end(), 0);
  // The best subset of the size before, with one more member, is often the best again.
  if (margin == 0.0 && best_.size() + 1 == size) {
    for (const std::size_t member : everyone) {
      if (std::binary_search(best_.begin(), best_.end(), member) || is_over()) continue;
      const Subset grown = with(best_, member);
      if (const double value = solve(grown).value; value < cutoff_) record(grown, value);
    }
  }
  if (!is_over()) branch({}, {}, everyone);
  if (!found_.subsets.empty()) best_ = found_.subsets.begin()->second;
  if (work_left_ < 0.0 || found_.subsets.size() > most) found_.is_complete = false;
  return std::move(found_);
}

bool SubsetSearch::is_over() const {
  if (margin_ == 0.0 && found_.least <= floor_ * (1.0 + kRounding)) return true;
  return work_left_ < 0.0;
}

void SubsetSearch::record(const Subset& subset, double value) {
  found_.least = std::min(found_.least, value);
  found_.subsets.emplace(value, subset);
  cutoff_ = found_.least * (1.0 - kRounding) + margin_;
  // One more than was asked for shows that there are too many, and then bounds the search.
  while (found_.subsets.size() > 1 &&
         (found_.subsets.size() > most_ + 1 || found_.subsets.rbegin()->first >= cutoff_))
    found_.subsets.erase(std::prev(found_.subsets.end()));
  if (found_.subsets.size() > most_)
    cutoff_ = std::min(cutoff_, found_.subsets.rbegin()->first * (1.0 - kRounding));
}

// `solved` is the part of the node whose programme has the node's own solution.
void SubsetSearch::branch(const Subset& node, const Subset& solved, const Subset& candidates) {
  check_cancelled();
  const std::size_t missing = size_ - node.size();
  const Solution& own = solve(solved);
  if (missing == 0) return record(node, own.value);
  if (missing == candidates.size()) {
    Subset whole = node;
    for (const std::size_t candidate : candidates) whole = with(std::move(whole), candidate);
    if (const double value = solve(whole).value; value < cutoff_) record(whole, value);
    return;
  }
  struct Child {
    double value;
    std::size_t member;
    bool is_free;  // the node's dominating point meets its bound already
  };
  std::vector<Child> children;
  for (const std::size_t candidate : candidates) {
    if (work_left_ < 0.0) return;
    double coordinate = 0.0;
    for (std::size_t i = 0; i < solved.size(); ++i)
      coordinate += corr_(candidate, solved[i]) * own.multipliers[i];
    const bool is_free = coordinate >= bounds_[candidate];
    if (!is_free && pair_bound(own.value, coordinate, bounds_[candidate]) >= cutoff_) continue;
    const double value = is_free ? own.value : solve(with(node, candidate)).value;
    if (value < cutoff_) children.push_back({value, candidate, is_free});
  }
  std::sort(children.begin(), children.end(), [this](const Child& a, const Child& b) {
    return std::tuple(a.value, tie_breaks_[a.member], a.member) <
           std::tuple(b.value, tie_breaks_[b.member], b.member);
  });
  // A value cannot fall as its subset grows. Each branch takes one candidate as its dearest member,
  // which raises the values below it as early as can be.
  std::vector<std::size_t> last_of_kind(kinds_.size());
  for (std::size_t j = 0; j < children.size(); ++j) last_of_kind[kinds_[children[j].member]] = j;
  Subset cheaper;
  for (std::size_t j = 0; j < children.size() && children[j].value < cutoff_ && !is_over(); ++j) {
    const Child& child = children[j];
    if (j + 1 >= missing && (margin_ > 0.0 || last_of_kind[kinds_[child.member]] == j)) {
      const Subset grown = with(node, child.member);
      branch(grown, child.is_free ? solved : grown, cheaper);
    }
    cheaper.push_back(child.member);
  }
}

LeastValues least_values(const Matrix& corr) {
  SubsetSearch search(corr, Vector(corr.rows(), 1.0), kMostIndexWork);
  Vector values;
  for (std::size_t size = 1; size <= corr.rows(); ++size) {
    const SubsetSearch::Found found = search.run(size, 0.0, 1);
    if (!found.is_complete) {
      reject("corr is too large for tail_indices: it coordinate its work limit at k = ", size,
             ", after ", search.programmes(), " programmes");
    }
    values.push_back(found.least);
  }
  return {values, search.programmes()};
}

}  // namespace fartail::detail
