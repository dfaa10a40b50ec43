// How a mixture of lines draws its clock, and then one of the lines at the nearest node.
#pragma once

#include "portfolio/clock_scan.hpp"
#include "random/log_linear_law.hpp"

namespace fartail::detail {

class LineChoice {
 public:
  /// It borrows the clock's law.
  LineChoice(const Mixing& mixing, std::vector<ClockNode> nodes);

  /// Scans the clock with `search`, and leaves each search's lines, with their chances, in `lines`.
  template <class Search, class Line>
  static LineChoice scan(const Mixing& mixing, Search&& search,
                         std::vector<std::vector<Line>>& lines) {
    lines.clear();
    const auto search_at = [&](double t, const Vector& log_negligible) {
      LinesAtClock<Line> found = search.at(t, log_negligible);
      const std::vector<Line>& kept = lines.emplace_back(std::move(found.lines));
      return LinesAtClock<LineShare>{
          {kept.begin(), kept.end()}, found.log_masses, found.starts_above, found.gaps};
    };
    LineChoice choice(mixing, scan_clock(mixing, search.integrals(), search_at));
    for (const ClockNode& node : choice.nodes_) {
      for (std::size_t k = 0; k < node.found.lines.size(); ++k)
        static_cast<LineShare&>(lines[node.turn][k]) = node.found.lines[k];
    }
    return choice;
  }

  struct Drawn {
    double root_time;
    /// The clock's own density over that of the draw.
    double log_weight;
    /// The search, by its turn, and one of its lines.
    std::size_t turn;
    std::size_t line;
  };
  /// Draws kBatch of them from the first dimensions() of `levels`.
  void draw(const Uniforms& levels, Drawn* out) const;
  std::size_t dimensions() const { return clock_ ? 2 : 1; }

  /// The ways that have no line, and the outermost strata.
  Gaps gaps;
  double mean_lines = 1.0;
  /// The turn of the search at the likeliest clock.
  std::size_t likeliest_turn = 0;

 private:
  /// Gives each line its chance at its clock, and returns the log mass that each node should draw.
  Vector share_out();
  void report_gaps(const Vector& log_heights);

  const Mixing* mixing_;
  std::vector<ClockNode> nodes_;
  std::vector<Categorical> choices_;
  std::optional<LogLinearLaw> clock_;
};

}  // namespace fartail::detail
