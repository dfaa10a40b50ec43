// The least or the largest of the weighted assets, and the options on it.
#pragma once

#include "payoffs/claim.hpp"

namespace fartail::detail {

struct Rainbow {
  /// Whether it pays only if every asset passes the strike. Otherwise any one will do.
  bool needs_all() const { return kind != extreme; }

  Kind kind;
  /// A put stands for the least asset, and a call for the largest.
  Kind extreme;
};

/// An asset's part of the basket's floor.
double asset_floor(const Underlying& on, std::size_t step, std::size_t asset);

/// The X at which an asset is at `level`; -inf if its floor is that high.
double log_return_at(const Underlying& on, std::size_t step, std::size_t asset, double level);

/// By asset, today's spot times its weight.
Vector weighted_spots(const Claim& claim, const Underlying& on);

/// Replaces each x by log(exp(x) + amount), which is -inf unless that sum is positive.
void add_in_logs(std::size_t n, double amount, double* x, double* scratch);

/// The log of the least or the largest asset at the end of a step.
void log_extreme_asset(const Underlying& on, const PathBatch& batch, std::size_t step, Kind extreme,
                       double* out);

}  // namespace fartail::detail
