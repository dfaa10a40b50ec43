#include "claims/sum_of_claims.hpp"

namespace fartail::detail {
namespace {

class SumOfClaims final : public Claim {
 public:
  explicit SumOfClaims(std::vector<std::shared_ptr<const Claim>> parts) : legs_(std::move(parts)) {
    Claim::operator=(*legs_.front());
    observed_rows = legs_.size() + 1;
    for (const auto& leg : legs_) is_unbounded = is_unbounded || leg->is_unbounded;
  }

  Vector dates() const override { return legs_.front()->dates(); }
  std::vector<std::shared_ptr<const Claim>> legs() const override { return legs_; }

  std::optional<double> known_value(const Underlying& on, std::size_t strike) const override {
    double total = 0.0;
    for (const auto& leg : legs_) {
      const std::optional<double> known = leg->known_value(on, leg->own_strike(strike));
      if (!known) return std::nullopt;
      total += *known;
    }
    return total;
  }

  // Each leg that is not settled gets an equal share of the paths.
  std::vector<Event> events(const Underlying& on, std::size_t strike) const override {
    std::vector<Event> all;
    double open = 0.0;
    for (const auto& leg : legs_) {
      if (leg->known_value(on, leg->own_strike(strike)) == 0.0) continue;
      std::vector<Event> own = leg->events(on, leg->own_strike(strike));
      Vector masses(own.size());
      double left = 1.0;
      for (std::size_t e = own.size(); e-- > 0; left -= masses[e])
        masses[e] = left * (e > 0 ? own[e].share : 1.0);
      for (std::size_t e = 0; e < own.size(); ++e) {
        own[e].share = masses[e] / (open += masses[e]);
        all.push_back(std::move(own[e]));
      }
    }
    return all;
  }

  // A leg's second row is scratch space, so the first leg goes last.
  void observe(const Underlying& on, const PathBatch& batch, Panel& observed) const override {
    for (std::size_t l = legs_.size(); l-- > 0;) {
      legs_[l]->observe(on, batch, observed);
      if (l > 0)
        std::copy_n(observed.row(0) + batch.offset, batch.paths,
                    observed.row(l + 1) + batch.offset);
    }
  }

  void pay(const Underlying& on, std::size_t strike, std::size_t n, const Panel& observed,
           double* amount, double* log_size) const override {
    legs_.front()->pay(on, strike, n, observed, amount, log_size);
    Panel own(3, n);
    for (std::size_t l = 1; l < legs_.size(); ++l) {
      std::copy_n(observed.row(l + 1), n, own.row(0));
      legs_[l]->pay(on, legs_[l]->own_strike(strike), n, own, own.row(1), own.row(2));
      for (std::size_t i = 0; i < n; ++i) {
        if (own.row(1)[i] == 0.0) continue;
        amount[i] = own.row(1)[i];
        log_size[i] = own.row(2)[i];
      }
    }
  }

  std::optional<GatedSum> as_sum(const Underlying& on, std::size_t strike) const override {
    const Claim* open = nullptr;
    for (const auto& leg : legs_) {
      if (leg->known_value(on, leg->own_strike(strike)) == 0.0) continue;
      if (std::exchange(open, leg.get()) != nullptr) return std::nullopt;
    }
    // Which leg is open may depend on the strike, and strikes that share paths share a gate.
    auto sum = open != nullptr ? open->as_sum(on, open->own_strike(strike)) : std::nullopt;
    return sum && !sum->gate ? sum : std::nullopt;
  }

  std::string caution(const Underlying& on) const override {
    std::string words;
    for (std::size_t l = 0; l < legs_.size() && words.empty(); ++l) words = legs_[l]->caution(on);
    return words;
  }

  double distance_to_kink(const Underlying& on, std::size_t strike) const override {
    double least = kInfinity;
    for (const auto& leg : legs_)
      least = std::min(least, leg->distance_to_kink(on, leg->own_strike(strike)));
    return least;
  }

 private:
  std::vector<std::shared_ptr<const Claim>> legs_;
};

}  // namespace

std::shared_ptr<const Claim> sum_of_claims(std::vector<std::shared_ptr<const Claim>> legs) {
  return std::make_shared<SumOfClaims>(std::move(legs));
}

}  // namespace fartail::detail
