#include "fartail/cancel.hpp"
#include "gaussian/box_drawer.hpp"
#include "joint/exceedances.hpp"
#include "numerics/checks.hpp"
#include "random/categorical.hpp"

namespace fartail::detail {
namespace {

// With one pick a block, the luck of 32 picks would skew a short run's error bar.
constexpr std::size_t kPicks = 8;
// This share of the picks is spread evenly, against a pilot that was unlucky.
constexpr double kEvenPicks = 1e-4;

/// A block picks subsets systematically, in proportion to a pilot's estimates, and each of its
/// samples adds up one draw from each.
class SubsetLaw {
 public:
  SubsetLaw(const Exceedances& event, const std::vector<Subset>& subsets)
      : event_(event), root_(event.covariance.loadings()), log_shares_(event.size() + 1) {
    if (subsets.empty()) reject("corr is singular, and lets no k coordinates exceed x together");
    for (std::size_t n = event.k + 1; n <= event.size(); ++n)
      log_shares_[n] = log_shares_[n - 1] + std::log1p(-static_cast<double>(event.k) / n);
    Scratch scratch(*this);
    Buffer logs(kBatch);
    Vector sizes;  // the root mean square of each subset's weights, in logs at first
    for (const Subset& subset : subsets) {
      check_cancelled();
      parts_.push_back({subset, propose(event.orthant(subset))});
      weigh(parts_.back(), quasi_random_points({kPilotSeed, parts_.size(), kBatch}), scratch,
            logs.data());
      for (std::size_t i = 0; i < kBatch; ++i) logs[i] *= 2.0;
      sizes.push_back(0.5 * log_sum(logs.data(), kBatch));
    }
    const double total = log_sum(sizes.data(), sizes.size());
    for (double& size : sizes)
      size =
          (1.0 - kEvenPicks) * std::fmax(std::exp(size - total), 0.0) + kEvenPicks / sizes.size();
    choice_ = Categorical(sizes);
  }

  struct Scratch {
    explicit Scratch(const SubsetLaw& law)
        : normals(law.root_.rows(), kBatch), points(law.event_.size(), kBatch) {}
    Panel normals;
    Panel points;
    Panel weights{kPicks, kBatch};
    Buffer gap{kBatch};
  };

  void draw(const Block& block, Scratch& scratch, double* log_weights) const {
    // The picks of one scrambling are stratified over its blocks.
    const std::uint64_t turn = block.index / kScramblings;
    SobolPoints(derived_seed(block.seed, 1), block.index % kScramblings, turn - turn % kBatch,
                kBatch)
        .coordinate(0, log_weights);
    const double offset = log_weights[turn % kBatch];
    std::map<std::size_t, double> shares;
    for (std::size_t j = 0; j < kPicks; ++j)
      shares[choice_.pick((j + offset) / kPicks)] += 1.0 / kPicks;
    std::size_t row = 0;
    double shifts[kPicks];
    for (const auto& [pick, share] : shares) {
      weigh(parts_[pick], quasi_random_points(block, 2 + pick), scratch, scratch.weights.row(row));
      shifts[row++] = std::log(share / choice_.chance(pick));
    }
    kernels().log_sum_exp(kBatch, scratch.weights.row(0), scratch.weights.stride(), shifts, row,
                          log_weights);
  }

  double cost() const {
    double visits = 0.0;  // about how many subsets a block draws from
    for (std::size_t p = 0; p < parts_.size(); ++p)
      visits += std::min(1.0, kPicks * choice_.chance(p));
    const auto d = static_cast<double>(event_.size());
    return visits * (10.0 + 8.0 * event_.k + d * (3.0 + (d + 2.0 * event_.k) / 50.0));
  }

 private:
  struct Part {
    Subset members;
    BoxProposal proposal;
  };

  void weigh(const Part& part, const SobolPoints& levels, Scratch& scratch, double* out) const {
    const std::size_t d = event_.size();
    BoxDrawer drawer(part.proposal);
    drawer.draw_points([&](std::size_t k, double* to) { levels.coordinate(k, to); }, out);
    for (std::size_t f = 0; f < root_.rows(); ++f)
      levels.normals(event_.k + 1 + f, scratch.normals.row(f));
    Panel& points = scratch.points;
    std::fill_n(points.row(0), d * points.stride(), 0.0);
    kernels().add_product(d, kBatch, root_.rows(), 1.0, {root_.data(), 1, d},
                          scratch.normals.row(0), points.stride(), points.row(0), points.stride());
    condition(part, drawer, scratch);
    std::size_t counts[kBatch] = {};
    for (std::size_t j = 0; j < d; ++j) {
      if (std::binary_search(part.members.begin(), part.members.end(), j)) continue;
      for (std::size_t i = 0; i < kBatch; ++i)
        counts[i] += points.row(j)[i] > event_.bounds[j] * drawer.radius(i);
    }
    for (std::size_t i = 0; i < kBatch; ++i) out[i] += log_shares_[event_.k + counts[i]];
  }

  /// Moves free draws of the whole vector onto the subset's values, by one regression at a time.
  void condition(const Part& part, const BoxDrawer& drawer, Scratch& scratch) const {
    const std::size_t d = event_.size();
    Matrix columns(event_.k, d);
    for (std::size_t row = 0; row < event_.k; ++row) {
      const std::size_t member = part.members[part.proposal.box.coordinates[row]];
      double* column = columns.row(row);
      std::copy_n(event_.covariance.correlation().row(member), d, column);
      for (std::size_t j = 0; j < row; ++j)
        kernels().add_scaled(d, -columns(j, member), columns.row(j), column);
      // A member that the earlier ones determine has nothing left to move.
      const double scale = column[member] > 1e-12 ? 1.0 / std::sqrt(column[member]) : 0.0;
      for (std::size_t i = 0; i < kBatch; ++i)
        scratch.gap[i] =
            scale * (drawer.point(i, row) * drawer.radius(i) - scratch.points.row(member)[i]);
      for (std::size_t j = 0; j < d; ++j) {
        column[j] *= scale;
        kernels().add_scaled(kBatch, column[j], scratch.gap.data(), scratch.points.row(j));
      }
    }
  }

  Exceedances event_;
  Matrix root_;
  /// Minus the log of how many subsets a draw with this many exceedances belongs to.
  Vector log_shares_;
  std::vector<Part> parts_;
  Categorical choice_;
};

}  // namespace

Sampler by_subsets(const Exceedances& event, const std::vector<Subset>& subsets) {
  return weighted_sampler("subsets", std::make_shared<const SubsetLaw>(event, subsets));
}

}  // namespace fartail::detail
