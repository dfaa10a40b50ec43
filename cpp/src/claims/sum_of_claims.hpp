#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

/// The claim whose legs() these are. The first has all the dates and strikes. No leg pays less than
/// 0, no two pay on one path, and each keeps only one number of a path for pay().
std::shared_ptr<const Claim> sum_of_claims(std::vector<std::shared_ptr<const Claim>> legs);

}  // namespace fartail::detail
