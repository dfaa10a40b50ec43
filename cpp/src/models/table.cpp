#include "models/family.hpp"
#include "numerics/lazy.hpp"

namespace fartail::detail {

extern const Family kBlackScholes, kVarianceGamma, kNormalInverseGaussian, kMerton, kKou, kCgmy;

const std::vector<const Family*>& families() {
  static const auto& all = kept_past_exit(std::vector{
      &kBlackScholes, &kVarianceGamma, &kNormalInverseGaussian, &kMerton, &kKou, &kCgmy});
  return all;
}

}  // namespace fartail::detail
