// Newton's method for a convex function of q > 0 that contains sum q log q. Steps are relative, so
// nothing is ever divided by a tiny q.
#pragma once

#include <functional>
#include <vector>

namespace fartail::detail {

/// The sum of q a b.
double weighted_dot(const std::vector<double>& q, const std::vector<double>& a,
                    const std::vector<double>& b);

/// Writes the Hessian times the change q y.
using RelativeCurvature =
    std::function<void(const std::vector<double>& y, std::vector<double>& out)>;

/// By conjugate gradients. The operator is the identity plus a few large eigenvalues, so this takes
/// few products and no matrix.
std::vector<double> relative_newton_step(const std::vector<double>& q,
                                         const std::vector<double>& gradient,
                                         const RelativeCurvature& curve);

/// q (1 + length step), bent into an exponential where that would come near 0.
std::vector<double> moved_relatively(const std::vector<double>& q, const std::vector<double>& step,
                                     double length);

}  // namespace fartail::detail
