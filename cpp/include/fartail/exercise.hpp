// Options on one asset that their holder may exercise early. They pay on exercise.
#pragma once

#include "fartail/options.hpp"

namespace fartail {

/// A put or call that may be exercised at the fixings, and at maturity. Today counts only if it is
/// listed.
class Bermudan : public Option {
 public:
  FARTAIL_API Bermudan(const Values& strike, double maturity, Kind kind, const Fixings& fixings);

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// A put or call that may be exercised at any time from today to maturity.
class American : public Option {
 public:
  FARTAIL_API American(const Values& strike, double maturity, Kind kind);

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

}  // namespace fartail
