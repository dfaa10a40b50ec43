#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "pricing/mixture.hpp"
#include "pricing/process.hpp"
#include "pricing/time_grid.hpp"

namespace fartail::detail {

/// A process on a grid under a mixture of tilts, prepared once for every thread to draw from.
struct PathLaw {
  PathLaw(const Process& model, TimeGrid time_grid, const Mixture& mixture);

  /// The process under one Esscher parameter, on the steps from `first_step` on that use it.
  struct Tilted {
    std::vector<double> slope;  // theta + Sigma psi: the drift per unit of the clock
    std::size_t first_step;
    std::vector<std::shared_ptr<const ClockStep>> clock_steps;
  };
  /// `coefficient` times the value in row `row` of a path.
  struct Term {
    std::size_t row;
    double coefficient;
  };
  struct Component {
    std::vector<Mixture::Leg> legs;
    /// Its log density against the model's law is the sum of these, less a constant.
    std::vector<Term> terms;
  };

  const Process& process;
  TimeGrid grid;
  std::vector<Tilted> tilted;
  std::vector<Component> components;
  /// For each component, its log probability less that constant.
  std::vector<double> log_shifts;
  std::vector<double> cumulative_probability;

  /// The work of one path, in steps.
  double cost;
  /// Paths are drawn this many at a time, so that they stay in cache.
  std::size_t batch_size;
  /// A multiple of batch_size.
  std::size_t block_size;
};

}  // namespace fartail::detail
