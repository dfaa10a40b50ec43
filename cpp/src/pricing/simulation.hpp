#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "pricing/path_law.hpp"

namespace fartail::detail {

/// A checked call of Model::simulate, for which the caller supplies the memory.
class Simulation {
 public:
  Simulation(const Process& process, const std::vector<double>& times, std::size_t n,
             const Matrix& tilt);

  /// Writes n by times by assets values.
  void run(std::uint64_t seed, unsigned threads, double* out) const;

 private:
  PathLaw law_;
  std::size_t n_;
};

}  // namespace fartail::detail
