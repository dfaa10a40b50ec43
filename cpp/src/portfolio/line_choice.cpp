#include "portfolio/line_choice.hpp"

#include "numerics/odds_table.hpp"

namespace fartail::detail {
namespace {

// At every clock the condition's own lines get about this share or more, which bounds the weights.
constexpr double kLogConditionShare = -2.0;
// Laplace's approximation misjudges minor masses, so the clock's law has a part with this log
// weight that goes as this power of the height. It falls no further than the last.
constexpr double kLogFlatPart = -2.5;
constexpr double kFlatPower = 0.6;
constexpr double kLowestLogHeight = -60.0;
// An unfinished search counts at a clock with more than this share of the mass.
constexpr double kNotableNode = 1e-4;
// Parts with each power of 2 as their chance, and this share of that as their mass, hold the error
// above about 1 / n for any n below 2 to the second.
constexpr double kStratumShare = 1.0 / 3;
constexpr int kMostStrata = 40;

double cell_length(const std::vector<ClockNode>& nodes, std::size_t n) {
  if (nodes.size() == 1) return 1.0;
  return 0.5 * (nodes[std::min(n + 1, nodes.size() - 1)].place - nodes[n > 0 ? n - 1 : 0].place);
}

double log_integral_over(const std::vector<ClockNode>& nodes,
                         const std::function<double(std::size_t)>& log_height) {
  double total = -kInfinity;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    const double height = log_height(n);
    if (height > -kInfinity) total = log_add(total, height + std::log(cell_length(nodes, n)));
  }
  return total;
}

}  // namespace

LineChoice::LineChoice(const Mixing& mixing, std::vector<ClockNode> nodes)
    : mixing_(&mixing), nodes_(std::move(nodes)) {
  Vector heights = share_out();
  // If no node can reach x, the clock's own law is all there is to go by.
  if (!(kernels().largest(heights.size(), heights.data()) > -kInfinity)) {
    for (std::size_t n = 0; n < nodes_.size(); ++n) heights[n] = nodes_[n].log_density;
  }
  report_gaps(heights);
  likeliest_turn = nodes_[std::max_element(heights.begin(), heights.end()) - heights.begin()].turn;
  if (nodes_.size() == 1) return;
  const double peak = kernels().largest(heights.size(), heights.data());
  std::vector<std::pair<double, double>> law;
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    const double height = heights[n] - peak;
    law.emplace_back(nodes_[n].place, std::fmax(log_add(height, kLogFlatPart + kFlatPower * height),
                                                kLowestLogHeight));
  }
  clock_.emplace(std::move(law));
}

// A line draws the largest share that it holds of any integral.
Vector LineChoice::share_out() {
  Vector totals(nodes_[0].found.log_masses.size());
  for (std::size_t j = 0; j < totals.size(); ++j)
    totals[j] = log_integral_over(nodes_, [&](std::size_t n) { return nodes_[n].log_height(j); });
  Vector heights;
  for (ClockNode& node : nodes_) {
    std::vector<LineShare>& lines = node.found.lines;
    Vector logs(lines.size(), -kInfinity);
    for (std::size_t k = 0; k < lines.size(); ++k) {
      for (const auto& [integral, log_part] : lines[k].parts)
        logs[k] = std::fmax(logs[k], log_part - totals[integral]);
    }
    const double wanted = log_sum(logs.data(), logs.size());
    heights.push_back(std::isfinite(wanted) ? node.log_density + wanted : -kInfinity);
    for (std::size_t k = 0; k < lines.size(); ++k) {
      logs[k] = std::isfinite(wanted) ? logs[k] - wanted : -kInfinity;
      if (lines[k].parts[0].first == 0)
        logs[k] = log_add(logs[k], kLogConditionShare + lines[k].log_chance);
    }
    const double total = log_sum(logs.data(), logs.size());
    for (std::size_t k = 0; k < lines.size(); ++k) {
      lines[k].log_chance = logs[k] - total;
      lines[k].parts = {};
      logs[k] = std::exp(lines[k].log_chance);
    }
    choices_.emplace_back(logs);
  }
  return heights;
}

void LineChoice::report_gaps(const Vector& log_heights) {
  const double total = log_integral_over(nodes_, [&](std::size_t n) { return log_heights[n]; });
  RarePart uncovered{0.0, 0.0};
  double log_rarity = 0.0;
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    const double share = std::exp(log_heights[n] - total) * cell_length(nodes_, n);
    mean_lines += share * nodes_[n].found.lines.size();
    gaps.is_complete =
        gaps.is_complete && (nodes_[n].found.gaps.is_complete || share < kNotableNode);
    for (const RarePart& part : nodes_[n].found.gaps.rare_parts) {
      if (!(share * part.share > 0.0)) continue;
      uncovered.share += share * part.share;
      log_rarity += share * part.share * std::log(part.chance / part.share);
    }
  }
  // Sobol points leave little error but that of the outermost strata, which is too skewed for a few
  // scramblings to measure.
  for (int k = 1; k <= kMostStrata; ++k)
    gaps.rare_parts.push_back({std::ldexp(kStratumShare, -k), std::ldexp(1.0, -k)});
  if (!(uncovered.share > 0.0)) return;
  uncovered.chance = uncovered.share * std::exp(log_rarity / uncovered.share);
  gaps.rare_parts.push_back(uncovered);
}

void LineChoice::draw(const Uniforms& levels, Drawn* out) const {
  double clock_level[kBatch + kPadding] = {};
  double line_level[kBatch + kPadding] = {};
  if (clock_) levels(0, clock_level);
  levels(dimensions() - 1, line_level);
  const auto is_before = [](const ClockNode& node, double at) { return node.place < at; };
  for (std::size_t i = 0; i < kBatch; ++i) {
    const auto [place, log_density] =
        clock_ ? clock_->draw(clock_level[i]) : LogLinearLaw::Draw{0.0, 0.0};
    std::size_t n =
        std::lower_bound(nodes_.begin(), nodes_.end() - 1, place, is_before) - nodes_.begin();
    if (n > 0 && place - nodes_[n - 1].place < nodes_[n].place - place) --n;
    out[i] = {root_of_clock(mixing_->log_origin() + place),
              clock_ ? mixing_->log_density()->table().log_pdf(place) - log_density : 0.0,
              nodes_[n].turn, choices_[n].pick(line_level[i])};
  }
}

}  // namespace fartail::detail
