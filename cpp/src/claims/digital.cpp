#include "claims/sum_option.hpp"

fartail::Digital::Digital(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(detail::claim_with<detail::SumOption>(strike, maturity, kind, weights,
                                                   detail::Shape::indicator)),
      kind_(kind) {}
