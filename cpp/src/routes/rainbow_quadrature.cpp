// On two or three assets each piece is one integral, over the deciding asset, of a normal or
// bivariate normal chance. A random clock is an integral round that.
#include "fartail/cancel.hpp"
#include "gaussian/small_box.hpp"
#include "numerics/roots.hpp"
#include "routes/rainbow_piece.hpp"

namespace fartail::detail {
namespace {

constexpr std::size_t kMostQuadratureAssets = 3;
// Floors bend the edges of a piece, which are then found only roughly. With a determinant above
// this they are blunt enough.
constexpr double kLeastDeterminantWithFloors = 1e-3;
// Three assets on a random clock are quicker to simulate, down to this tolerance.
constexpr double kSimulatedRainbowTolerance = 2e-5;
// A smooth integrand gains digits for nearly nothing. The inner chances are good to the second.
constexpr double kLoosestPieceTolerance = 1e-6;
constexpr double kInnerChanceError = 1e-11;
constexpr double kPieceCentreRidge = 1e-10;
// An edge narrower than the first, in z, is cut at these multiples of its width.
constexpr double kSharpEdge = 0.3;
constexpr double kEdgeCuts[] = {-8.0, -2.5, 0.0, 2.5, 8.0};
// Plackett's identity is tried below this correlation, and within these bounds.
constexpr double kPlackettCorrelation = 0.999;
constexpr double kPlackettBound = 8.0;
// Beyond this many deviations a piece is given by its dominating point, with no digit claimed.
constexpr double kFarthestPiece = 1e4;

class PieceIntegrals {
 public:
  PieceIntegrals(const Valuation& valuation, double tolerance) : tolerance_(tolerance) {
    for (std::size_t i = 0; i < valuation.on.assets(); ++i) {
      const RainbowPiece piece(valuation, i);
      if (!piece.allowed.empty()) pieces_.push_back(piece);
    }
  }

  Bounded given(double time) {
    check_cancelled();
    Bounded total;
    for (const RainbowPiece& piece : pieces_) total = total + integral(piece, time);
    return total;
  }

 private:
  Bounded integral(const RainbowPiece& piece, double time) {
    const Interval of_z = piece.interval(time);
    if (of_z.empty()) return {};
    const PieceBox box = PieceBox::dominating(piece, time, kPieceCentreRidge);
    const std::vector<Interval> intervals = box.intervals(piece, time, of_z);
    const NearestPoint nearest = nearest_point(box.corr, intervals);
    if (!nearest.feasible) return {};
    if (nearest.distance > kFarthestPiece)
      return {piece.log_unit(time) - 0.5 * square(nearest.distance), 1.0, 1.0};
    const double centre = of_z.nearest_to(nearest.point[0]);
    double steepness = 0.0;
    for (const double multiplier : nearest.multipliers) steepness += std::abs(multiplier);
    Peak peak = peak_at(centre, of_z, steepness);
    peak.kinks = edges(piece, box, intervals, centre);
    const auto log_integrand = [&](std::size_t n, const double* t, double* out) {
      write_log_integrand(piece, time, centre, n, t, out);
    };
    const LogIntegral found =
        times_density(log_integral_of_peak(std::ref(log_integrand), peak, tolerance_), centre);
    if (found.log_value == -kInfinity) return {};
    // The bounds carry a few roundings of the log prices.
    const double rounding = 8.0 * kEpsilon * (1.0 + std::abs(piece.start)) *
                            std::min(1.0 + nearest.distance, 1.0 + steepness) /
                            (piece.sigma * std::sqrt(time));
    return {piece.log_unit(time) + found.log_value, 1.0,
            found.rel_error + kInnerChanceError + rounding};
  }

  /// Offsets from the centre about which the rivals' chance turns sharply.
  static Vector edges(const RainbowPiece& piece, const PieceBox& box,
                      const std::vector<Interval>& intervals, double centre) {
    Vector cuts;
    const auto add_edge = [&cuts](ValueAndSlope bound, double blur) {
      const double width = blur / std::abs(bound.slope);
      if (!(width < kSharpEdge) || !std::isfinite(bound.value)) return;
      for (const double cut : kEdgeCuts) cuts.push_back(cut * width - bound.value / bound.slope);
    };
    std::vector<ValueAndSlope> bounds;
    for (std::size_t j = 0; j < piece.rivals.size(); ++j) {
      const RainbowPiece::Rival& rival = piece.rivals[j];
      const double slope = -piece.side * (rival.slope - box.slopes[j] * piece.sigma) / rival.own;
      bounds.push_back(
          {intervals[1 + j].low * box.deviations[j] / rival.own + slope * centre, slope});
      add_edge(bounds.back(), 1.0);
    }
    if (bounds.size() == 2) {
      const double rho = piece.own_correlation(piece.rivals[0], piece.rivals[1]);
      const double sign = std::copysign(1.0, rho);
      add_edge({bounds[0].value - sign * bounds[1].value, bounds[0].slope - sign * bounds[1].slope},
               std::sqrt((1.0 - rho) * (1.0 + rho)));
    }
    return cuts;
  }

  void write_log_integrand(const RainbowPiece& piece, double time, double centre, std::size_t n,
                           const double* t, double* out) {
    const double root = std::sqrt(time);
    const double middle = piece.mean(time) + piece.sigma * root * centre;
    double* x = rows_.row(2);
    for (std::size_t p = 0; p < n; ++p) x[p] = piece.sigma * root * t[p];
    piece.log_payoffs(n, middle, x, out);
    for (std::size_t p = 0; p < n; ++p) {
      out[p] -= t[p] * (centre + 0.5 * t[p]);
      x[p] += middle;
    }
    for (std::size_t j = 0; j < piece.rivals.size(); ++j) {
      const RainbowPiece::Rival& rival = piece.rivals[j];
      double* margin = rows_.row(j);
      RainbowPiece::break_even(rival, n, x, margin);
      const double lead = rival.lead + rival.pace * time + rival.slope * root * centre;
      const double scale = piece.side / (rival.own * root);
      for (std::size_t p = 0; p < n; ++p)
        margin[p] = scale * (lead - margin[p] + rival.slope * root * t[p]);
    }
    if (piece.rivals.size() == 1) {
      kernels().elementary(Elementary::log_normal_cdf, n, rows_.row(0), x);
      kernels().add_scaled(n, 1.0, x, out);
    } else if (piece.rivals.size() == 2) {
      add_joint_chances(piece.own_correlation(piece.rivals[0], piece.rivals[1]), n, out);
    }
  }

  /// Adds the log chance that two normals lie below the margins.
  void add_joint_chances(double rho, std::size_t n, double* out) {
    Interval pairs[2 * kMostNodes];
    Approximation quick[kMostNodes];
    for (std::size_t k = 0; k < 2 * n; ++k) {
      const double margin = rows_.row(k % 2)[k / 2];
      pairs[k] = {-kInfinity, std::clamp(margin, -kPlackettBound, kPlackettBound), kInfinity};
    }
    const bool is_ordinary = std::abs(rho) < kPlackettCorrelation;
    if (is_ordinary) ordinary_.rectangles(rho, n, pairs, quick);
    for (std::size_t p = 0; p < n; ++p) {
      const auto [least, most] = std::minmax(rows_.row(0)[p], rows_.row(1)[p]);
      if (least == -kInfinity || out[p] == -kInfinity) {
        out[p] = -kInfinity;
      } else if (most > kPlackettBound + std::max(0.0, rho * std::min(least, 0.0))) {
        out[p] += log_normal_tail(-least);  // given the one, the other is certain
      } else if (is_ordinary && least > -kPlackettBound && most < kPlackettBound &&
                 quick[p].error() < kInnerChanceError * quick[p].value) {
        out[p] += std::log(quick[p].value);
      } else {
        out[p] += bivariate_(rho, {-kInfinity, least, kInfinity}, {-kInfinity, most, kInfinity})
                      .log_value;
      }
    }
  }

  double tolerance_;
  std::vector<RainbowPiece> pieces_;
  Panel rows_{3, kMostNodes};
  OrdinaryBoxes ordinary_{std::nullopt};
  Bivariate bivariate_;
};

bool has_rainbow_quadrature(const Valuation& valuation) {
  if (!is_rainbow_on_clock(valuation) || valuation.on.assets() > kMostQuadratureAssets)
    return false;
  const Matrix& corr = valuation.on.law->given_clock()->covariance.correlation();
  if (valuation.on.floors.empty() || corr.empty()) return true;
  const double a = corr(0, 1);
  const double b = corr.rows() > 2 ? corr(0, 2) : 0.0;
  const double c = corr.rows() > 2 ? corr(1, 2) : 0.0;
  return 1.0 - a * a - b * b - c * c + 2.0 * a * b * c > kLeastDeterminantWithFloors;
}

Bounded by_piece_integrals(const Valuation& valuation, double tolerance) {
  const MaturityClock clock(valuation.on);
  if (clock.law && valuation.on.assets() > 2 && tolerance >= kSimulatedRainbowTolerance)
    return {0.0, 0.0, kInfinity};
  tolerance = 0.1 * std::min(tolerance, kLoosestPieceTolerance);
  PieceIntegrals pieces(valuation, tolerance);
  if (!clock.law) return pieces.given(clock.maturity);
  // The inner errors count by their largest beside the integrand's peak.
  double log_peak = -kInfinity;
  double log_worst_error = -kInfinity;
  const ClockIncrement& law = *clock.law;
  const auto log_integrand = [&](double y) {
    const Bounded inner = pieces.given(clock.time(y)).times_exp(law.log_density(y));
    log_peak = std::max(log_peak, inner.log_size());
    log_worst_error = std::max(log_worst_error, inner.log_unit + std::log(inner.error));
    return inner.log_size();
  };
  const Interval range = log_clock_range(law);
  const LogIntegral found =
      log_integral_on_grid(log_integrand, range.low, range.high, log_clock_grid(law), tolerance);
  if (found.log_value == -kInfinity) return {0.0, 0.0, kInfinity};
  return {found.log_value, 1.0, found.rel_error + std::exp(log_worst_error - log_peak)};
}

}  // namespace

extern constexpr Route kRainbowQuadrature{"quadrature", Method::automatic, has_rainbow_quadrature,
                                          by_piece_integrals};

}  // namespace fartail::detail
