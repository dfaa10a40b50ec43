#include "models/family.hpp"

namespace fartail::detail {

extern const Family kBlackScholes, kVarianceGamma, kNormalInverseGaussian, kMerton, kKou, kCgmy;

const std::vector<const Family*>& families() {
  static const std::vector all{&kBlackScholes, &kVarianceGamma, &kNormalInverseGaussian,
                               &kMerton,       &kKou,           &kCgmy};
  return all;
}

}  // namespace fartail::detail
