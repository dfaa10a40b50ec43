#include "numerics/checks.hpp"
#include "portfolio/simple_problem.hpp"

namespace fartail::detail {
namespace {

class SimpleBook final : public Book {
 public:
  explicit SimpleBook(std::shared_ptr<const SimpleHoldings> holdings)
      : holdings_(std::move(holdings)) {}

  std::size_t size() const override { return holdings_->amounts.size(); }
  std::unique_ptr<Problem> problem(Request request) const override {
    return std::make_unique<SimpleProblem>(holdings_, std::move(request));
  }
  void draw_scenarios(double x, std::size_t count, std::uint64_t seed, double* out) const override {
    holdings_->draw_scenarios(x, count, seed, out);
  }
  SaddlePoint saddle_point() const override {
    reject("saddle_point needs log returns, but returns is 'simple'");
  }
  Vector optimal_tilt(double /*x*/) const override {
    reject("optimal_tilt needs log returns, but returns is 'simple'");
  }

 private:
  std::shared_ptr<const SimpleHoldings> holdings_;
};

}  // namespace

std::shared_ptr<const Book> simple_book(const MixtureLaw& law, Vector amounts) {
  return std::make_shared<SimpleBook>(std::make_shared<SimpleHoldings>(law, std::move(amounts)));
}

}  // namespace fartail::detail
