#pragma once

#include <variant>

#include "gaussian/latent_proposal.hpp"

namespace fartail::detail {

/// A sampling law on a box whose weights are nearly constant at any depth, prepared once.
struct BoxProposal {
  /// The log of a bound on the weights of BoxDrawer::draw_points; absent if none was found.
  std::optional<double> log_bound() const;
  /// The work of one sample, in path steps.
  double cost() const;

  OrderedBox box;
  std::variant<MinimaxTilt, LatentProposal> tilt;
};

/// Minimax tilting, given the radius of a Student vector, or given the common factor of a Gaussian
/// one where that lowers the bound on the weights.
BoxProposal propose(const StandardBox& box);

}  // namespace fartail::detail
