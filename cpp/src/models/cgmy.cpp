// Carr, Geman, Madan and Yor (2002).
#include <tuple>

#include "models/family.hpp"
#include "models/tabulated_step.hpp"
#include "numerics/gamma_function.hpp"
#include "random/scalar_draws.hpp"

namespace fartail::detail {
namespace {

// Past this many stable pieces a step, a table is faster than exact sampling.
constexpr double kMostPieces = 4.0;
// Below this |Y| the law is that of Y = 0 to within the tables' own error.
constexpr double kNegligibleY = 1e-11;

/// (exp(y l) - 1) / y, which is l at y = 0.
template <class Number>
Number box_cox(double y, Number l) {
  return std::abs(y) < 1e-100 ? l : exp_minus_one(y * l) / y;
}

/// Its derivative in y, from its value.
Complex box_cox_slope(double y, Complex l, Complex value) {
  constexpr double kSeriesRadius = 0.01;  // beyond it two digits cancel; within, six terms suffice
  const Complex w = y * l;
  if (std::norm(w) > square(kSeriesRadius)) return (l + (w - 1.0) * value) / y;
  return l * l *
         (0.5 + w * (1.0 / 3 + w * (1.0 / 8 + w * (1.0 / 30 + w * (1.0 / 144 + w / 840.0)))));
}

/// The sum of the jumps in one direction over a step, for Y < 1. Their density is
/// `activity` exp(-rate x) / x^(1 + Y).
class OneSidedJumps {
 public:
  OneSidedJumps(double activity, double rate, double y)
      : activity_(activity),
        rate_(rate),
        y_(std::abs(y) < kNegligibleY ? 0.0 : y),
        mass_(y_ == 0.0 ? 0.0 : activity * std::abs(std::tgamma(-y)) * std::pow(rate, y)),
        count_(y_ < 0.0 ? mass_ : 0.0) {}

  double pieces() const { return y_ > 0.0 ? std::max(1.0, std::ceil(mass_)) : 1.0; }

  double draw(ScalarDraws& draws) const {
    if (y_ == 0.0) return draws.gamma(activity_) / rate_;
    if (y_ < 0.0) return draws.gamma(-y_ * count_.quantile(draws.uniform())) / rate_;
    // Stable variates (Kanter 1975), each kept with chance exp(-rate x): on average at least 1 / e.
    const double log_scale = std::log(-activity_ * std::tgamma(-y_) / pieces()) / y_;
    double sum = 0.0;
    for (double kept = 0.0; kept < pieces();) {
      const double angle = kPi * draws.uniform();
      const double ratio = std::sin((1.0 - y_) * angle) / -std::log(draws.uniform());
      const double x = std::sin(y_ * angle) / ratio *
                       std::exp(log_scale + std::log(ratio / std::sin(angle)) / y_);
      if (!(draws.uniform() < std::exp(-rate_ * x))) continue;
      sum += x;
      kept += 1.0;
    }
    return sum;
  }

 private:
  double activity_;
  double rate_;
  double y_;
  double mass_;
  Poisson count_;
};

/// kappa(s) = C Gamma(-Y) ((M - s)^Y - M^Y + (G + s)^Y - G^Y), in forms that have no pole at Y = 0
/// or 1.
class CgmyDriver final : public Driver {
 public:
  CgmyDriver(double c, double g, double m, double y)
      : c_(c),
        g_(g),
        m_(m),
        y_(y),
        front_(c * std::tgamma(2.0 - y)),
        g_power_(std::pow(g, y)),
        m_power_(std::pow(m, y)),
        mean_(real_slope(0.0)) {
    domain = {-g, m};
    has_costly_steps = y > kNegligibleY;
  }

  Taylor at(double s) const override {
    const bool on_edge = s == m_ || s == -g_;
    if (!(s >= -g_ && s <= m_) || (on_edge && y_ <= 0.0))
      return {kInfinity, s * kInfinity, kInfinity};
    return {value(s), real_slope(s),
            front_ * (std::pow(m_ - s, y_ - 2.0) + std::pow(g_ + s, y_ - 2.0))};
  }

  Complex at(Complex s) const override { return value(s); }

  StepSampler step(double dt, double s) const override {
    if (y_ < 1.0) {
      const OneSidedJumps up(c_ * dt, m_ - s, y_);
      const OneSidedJumps down(c_ * dt, g_ + s, y_);
      if (std::max(up.pieces(), down.pieces()) <= kMostPieces) {
        return [up, down](RandomState& state, std::size_t n, double* out) {
          ScalarDraws draws(state);
          for (std::size_t i = 0; i < n; ++i) {
            const double rise = up.draw(draws);
            out[i] = rise - down.draw(draws);
          }
        };
      }
    }
    return tabulated_step(*this, dt, s, std::pow(c_ * dt, 1.0 / y_));
  }

 private:
  double real_slope(double s) const {
    const double near = std::min(m_ - s, g_ + s);
    const double far = std::max(m_ - s, g_ + s);
    const double size = -front_ * std::pow(far, y_ - 1.0) * box_cox(y_ - 1.0, std::log(near / far));
    return m_ - s < g_ + s ? size : -size;
  }

  /// ((1 + x)^Y - 1 - Y x) / (Y (Y - 1)).
  template <class Number>
  Number remainder(Number x) const {
    if (x == -1.0) return 1.0 / y_;
    return ((1.0 + x) * box_cox(y_ - 1.0, log_one_plus(x)) - x) / y_;
  }

  template <class Number>
  Number value(Number s) const {
    if (y_ >= 0.5)
      return mean_ * s + front_ * (m_power_ * remainder(-s / m_) + g_power_ * remainder(s / g_));
    return front_ / (y_ - 1.0) *
           (m_power_ * box_cox(y_, log_one_plus(-s / m_)) +
            g_power_ * box_cox(y_, log_one_plus(s / g_)));
  }

  double c_;
  double g_;
  double m_;
  double y_;
  double front_;
  double g_power_;
  double m_power_;
  double mean_;
};

void require_m(const char* name, const Values& m) {
  require_positive(name, m);
  if (m[0] > 1.0) return;
  reject("the model has no martingale drift, because exp(X) has no finite mean: it needs ",
         "M > 1, got ", m[0]);
}

void require_y(const char* name, const Values& y) {
  if (!(y[0] < 2.0)) reject(name, " must be below 2, got ", y[0]);
}

// In each start, C gives the variance v^2.
std::vector<Parameter> cgmy_parameters(double v) {
  const Vector g{5.0, 3.0, 10.0};
  const Vector m{12.0, 8.0, 20.0};
  const Vector y{0.6, 1.3, 0.1};
  Vector c(y.size());
  for (std::size_t k = 0; k < c.size(); ++k)
    c[k] = v * v / CgmyDriver(1.0, g[k], m[k], y[k]).at(0.0).curvature;
  return {{"C", require_positive, {1e-30, 1e30}, {0.0, kInfinity}, c},
          {"G", require_positive, {1e-4, 1e6}, {1e-3, 1e3}, g},
          {"M", require_m, {1.0, 1e6}, {1.0, 1e3}, m},
          {"Y", require_y, {-40.0, 2.0}, {-2.0, 2.0}, y}};
}

std::shared_ptr<const Process> cgmy_process(const Arguments& given) {
  const auto driver = std::make_shared<CgmyDriver>(given[0], given[1], given[2], given[3]);
  return martingale(LevyProcess(driver), "M > 1");
}

// Each direction adds C Gamma(2 - Y) rate^Y times a shape, in the two forms of CgmyDriver::value.
CumulantGradient cgmy_gradient(const Vector& values) {
  const double c = values[0];
  const double y = values[3];
  const auto direction = [c, y](double rate) {
    return [y, rate, size = c * std::tgamma(2.0 - y) * std::pow(rate, y),
            size_slope = std::log(rate) - polygamma(2.0 - y).first](Complex z) {
      const Complex x = z / rate;
      const Complex l = log_one_plus(x);
      const Complex lower = box_cox(y - 1.0, l);
      const bool is_high = y >= 0.5;
      const Complex own = is_high ? lower : box_cox(y, l);
      const Complex shape = is_high ? ((1.0 + x) * own - x) / y : own / (y - 1.0);
      const Complex shape_slope = is_high ? ((1.0 + x) * box_cox_slope(y - 1.0, l, own) - shape) / y
                                          : (box_cox_slope(y, l, own) - shape) / (y - 1.0);
      return std::tuple(size * shape, size / rate * lower,
                        size * (size_slope * shape + shape_slope));
    };
  };
  return [c, down = direction(values[1]), up = direction(values[2])](Complex z, Complex* slopes) {
    const auto [fall, by_g, fall_by_y] = down(z);
    const auto [rise, by_m, rise_by_y] = up(-z);
    slopes[0] = (fall + rise) / c;
    slopes[1] = by_g;
    slopes[2] = by_m;
    slopes[3] = fall_by_y + rise_by_y;
  };
}

}  // namespace

extern constexpr Family kCgmy{ModelFamily::cgmy, "CGMY", cgmy_parameters, cgmy_process,
                              cgmy_gradient};

}  // namespace fartail::detail

fartail::CGMY::CGMY(double C, double G, double M, double Y)
    : Model(detail::instance(detail::kCgmy, {C, G, M, Y})) {}
