#pragma once

#include <cstddef>
#include <memory>

#include "engine/sampler.hpp"
#include "pricing/conditional/conditioning.hpp"

namespace fartail::detail {

/// The conditioning for a basket, basket-Asian or barrier option. Null where the model has no
/// clock, or where one direction would miss a way for the option to be exercised.
std::shared_ptr<const Conditioning> choose_conditioning(const Contract& contract,
                                                        std::size_t strike);

/// Conditional Monte Carlo on scrambled Sobol points, with the geometric proxy as control variate.
Sampler conditional_sampler(const Contract& contract, std::size_t strike,
                            const std::shared_ptr<const Conditioning>& conditioning);

}  // namespace fartail::detail
