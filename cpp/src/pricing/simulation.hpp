#pragma once

#include "laws/law.hpp"

namespace fartail::detail {

/// A checked call of Model::simulate, for which the caller supplies the memory.
class Simulation {
 public:
  Simulation(const Process& process, const Vector& times, std::size_t n, const Matrix& tilt);

  /// Writes n by times by assets values.
  void run(std::uint64_t seed, unsigned threads, double* out) const;

 private:
  std::shared_ptr<const Law> law_;
  TiltedLaw tilted_;
  std::size_t n_;
};

/// Process::cumulant, with `u` checked.
double checked_cumulant(const Process& process, const Values& u);

}  // namespace fartail::detail
