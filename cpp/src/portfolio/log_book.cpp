#include "portfolio/infinite_mean.hpp"
#include "portfolio/likeliest.hpp"
#include "portfolio/risk_problem.hpp"
#include "portfolio/scenarios.hpp"

namespace fartail::detail {
namespace {

// One more than a message lists, so that it can tell whether there are others.
constexpr std::size_t kMostNamedShorts = 11;

class LogBook final : public Book {
 public:
  explicit LogBook(std::shared_ptr<const Holdings> holdings) : holdings_(std::move(holdings)) {}

  std::size_t size() const override { return holdings_->size(); }
  std::unique_ptr<Problem> problem(Request request) const override {
    return std::make_unique<RiskProblem>(holdings_, std::move(request));
  }
  void draw_scenarios(double x, std::size_t count, std::uint64_t seed, double* out) const override {
    detail::draw_scenarios(*holdings_, x, count, seed, out);
  }
  SaddlePoint saddle_point() const override { return saddle_point_by_asset(*holdings_); }
  Vector optimal_tilt(double x) const override { return tilt_by_asset(*holdings_, x); }
  std::vector<std::size_t> ruinous_shorts() const override {
    std::vector<std::size_t> found = ruinous_positions(*holdings_, kMostNamedShorts);
    for (std::size_t& entry : found) entry = holdings_->assets[entry];
    return found;
  }

 private:
  std::shared_ptr<const Holdings> holdings_;
};

}  // namespace

std::shared_ptr<const Book> log_book(const MixtureLaw& law, Vector amounts) {
  return std::make_shared<LogBook>(std::make_shared<Holdings>(law, std::move(amounts)));
}

}  // namespace fartail::detail
