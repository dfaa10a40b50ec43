#include "claims/basket_option.hpp"

fartail::Digital::Digital(const Values& strike, double maturity, Kind kind, const Values& weights)
    : Option(std::make_shared<detail::SumOption>(strike, maturity, kind, weights,
                                                 detail::Shape::indicator)) {}
