// The one-dimensional blocks, against long double arithmetic and closed forms.
#include <initializer_list>

#include "check.hpp"
#include "numerics/log_space.hpp"
#include "numerics/normal.hpp"
#include "numerics/student.hpp"

using namespace fartail::detail;

namespace {

long double tail(long double x) { return std::erfc(x / std::sqrt(2.0L)) / 2; }
long double density(long double x) {
  return std::exp(-x * x / 2) / std::sqrt(2 * std::acos(-1.0L));
}
long double mass(long double a, long double b) {
  return a + b < 0 ? tail(-b) - tail(-a) : tail(a) - tail(b);
}

template <class Check>
void for_each_interval(const Check& check) {
  for (const double low : {-90.0, -30.0, -5.0, -1.0, -0x1p-9, 0.0, 0.5, 3.0, 12.0, 39.5, 70.0}) {
    for (const double width : {0x1p-12, 0x1p-7, 0x1p-6, 0x1p-5, 0.25, 2.0, 64.0, kInfinity}) {
      check(Interval{low, low + width, width});
      check(Interval{-low - width, -low, width});
    }
  }
}

}  // namespace

TEST(normal_interval_masses_are_right_at_any_depth) {
  for_each_interval([](const Interval& interval) {
    const auto truth = static_cast<double>(std::log(mass(interval.low, interval.high)));
    CHECK_NEAR(normal_log_mass(interval), truth, 4e-14 + 4 * kEpsilon * std::abs(truth));
  });
  CHECK_NEAR(log_normal_tail(-10.0), -tail(10.0), 1e-14 * tail(10.0));
  CHECK_NEAR(log_normal_tail(1e100), -5e199, 1e185);
  CHECK(normal_log_mass({-kInfinity, kInfinity, kInfinity}) == 0.0);
  CHECK_NEAR(normal_log_mass({1.0, 1.0, 1e-200}), std::log(density(1.0) * 1e-200L), 1e-13);
}

TEST(truncated_moments_match_their_formulas) {
  for_each_interval([](const Interval& interval) {
    Intervals intervals(1);
    intervals.set(0, interval);
    Buffer mean(1);
    Buffer variance(1);
    kernels().truncated_moments(1, intervals.arrays(), mean.data(), variance.data());
    const auto moment = [](long double x) { return std::isinf(x) ? 0 : x * density(x); };
    const long double total = mass(interval.low, interval.high);
    const long double first = (density(interval.low) - density(interval.high)) / total;
    const long double second =
        1 + (moment(interval.low) - moment(interval.high)) / total - first * first;
    CHECK_NEAR(mean[0], first, 1e-12 * (1 + std::abs(first)));
    CHECK_NEAR(variance[0], second, 2e-3 * second + 1e-10);
  });
}

TEST(truncated_quantiles_invert_the_distribution_function) {
  for_each_interval([](const Interval& interval) {
    for (const double level : {0x1p-53, 1e-6, 0.1, 0.5, 0.8, 1 - 0x1p-53}) {
      Intervals intervals(1);
      intervals.set(0, interval);
      Buffer x(1);
      Buffer levels(1);
      Buffer log_mass(1);
      levels[0] = level;
      kernels().truncated_quantiles(1, intervals.arrays(), levels.data(), x.data(),
                                    log_mass.data());
      const long double total = mass(interval.low, interval.high);
      const long double miss = level < 0.5 ? mass(interval.low, x[0]) - level * total
                                           : mass(x[0], interval.high) - (1 - level) * total;
      CHECK_NEAR(miss / density(x[0]), 0.0,
                 4e-15 * (1 + std::abs(x[0])) +
                     1e-9 * std::min(interval.width, 0.02) * (interval.width < 0.02));
    }
  });
  for (const double p : {1e-300, 1e-17, 0.025, 0.5, 0.9}) {
    const double x = normal_quantile(p);
    CHECK_NEAR((tail(-x) - p) / density(x), 0.0, 2e-15 * (1 + std::abs(x)));
  }
}

TEST(student_tails_match_closed_forms) {
  for (const double x : {-3.0, 0.0, 1e-9, 0.7, 5.0, 1e8, 1e250}) {
    const double cauchy = std::log(std::atan2(1.0, x) / kPi);
    CHECK_NEAR(Student(1.0).log_tail(x), cauchy, 4e-15 * (1 + std::abs(cauchy)));
    const long double root = std::hypot(std::sqrt(2.0L), static_cast<long double>(x));
    const double two = -std::log(root * (root + x));
    CHECK_NEAR(Student(2.0).log_tail(x), two, 4e-15 * (1 + std::abs(two)));
  }
  CHECK_NEAR(Student(1e20).log_tail(7.0), std::log(tail(7.0)), 1e-13);
}

TEST(student_quantiles_round_trip) {
  for (const double df : {0.3, 4.0, 31.0, 1e9}) {
    for (const double log_p : {-0.7, -3.0, -150.0}) {
      const Student law(df);
      CHECK_NEAR(law.log_tail(law.tail_quantile(log_p)), log_p, 1e-12);
    }
  }
  CHECK_NEAR(Student(31.0).tail_quantile(std::log(0.025)), 2.039513446396408, 1e-13);
}
