// What a claim is worth on a basket's path and on its proxy's.
#pragma once

#include "payoffs/basket_paths.hpp"
#include "payoffs/neighbour.hpp"

namespace fartail::detail {

/// A claim on the last date that may have a gate. The proxy's noise at that date, Z, can be
/// integrated out: it pays where Z lies between a root of the strike and one of the gate.
struct LastDateOption {
  Kind kind;
  Shape shape;
  std::optional<double> log_gate = std::nullopt;
  GatedSum::Gate gate = {};
  std::optional<double> log_fence = std::nullopt;
};

/// What is the same for every thread.
struct ProxyProblem {
  /// It borrows the trade. The strikes have a gate, or none has.
  ProxyProblem(const Trade& of, const std::vector<std::size_t>& indices, GeometricProxy mean,
               const TiltMixture& tilts);

  struct Strike {
    std::size_t index;
    double log_strike;
    /// Values are in this unit.
    double log_unit = 0.0;
  };

  const Trade& trade;
  GeometricProxy proxy;
  TiltedLaw law;
  /// Absent if paths are valued as they are drawn.
  std::optional<LastDateOption> smoothed;
  /// Whether the values, smoothed or not, are continuous in the path.
  bool is_continuous = true;
  std::vector<Strike> strikes;
};

/// One thread's scratch space. It writes values times their likelihood ratios.
class ProxyValues {
 public:
  explicit ProxyValues(const ProxyProblem& problem);

  /// Draws a block. Each strike has three rows of `out`: its values on the basket, those on the
  /// proxy, and the derivatives of the latter along the dispersion, whose mean is 0. Then come the
  /// first strike's values in each of the `neighbours`.
  void draw(const Block& block, const std::vector<Neighbour>& neighbours, Panel& out);

 private:
  /// Of the basket, the proxy and the nudged proxy.
  static constexpr std::size_t kSeries = 3;

  void value_as_drawn(const Panel& log_baskets, double basket_today, std::size_t strikes,
                      double* out, std::size_t stride);
  void find_line(const LastDateOption& option);
  void integrate_likelihood(const PathBatch& batch);
  void find_edges(const LastDateOption& option, std::size_t series);
  void find_edge(Kind gate_side, const Panel& shifts, double* edge) const;
  void integrate(const LastDateOption& option, const ExponentialRows& terms, std::size_t series,
                 const ProxyProblem::Strike& strike, double* out);
  void value_along_line(const LastDateOption& option, double* out, std::size_t stride);
  void value_neighbour(const Neighbour& neighbour, double* out);
  ExponentialRows terms(std::size_t first, std::size_t count) const {
    return {intercepts_.row(first), slopes_.row(first), slopes_.stride(), count};
  }

  const ProxyProblem& problem_;
  std::size_t assets_;
  /// The dates that BasketPaths must give a number for.
  std::size_t dates_;
  PathDrawer drawer_;
  BasketPaths paths_;
  std::array<Panel, kSeries> series_;
  /// The same for a gate's fence.
  std::optional<BasketPaths> fence_paths_;
  std::array<Panel, kSeries> fence_series_;
  Buffer log_weight_;
  /// One asset, whose X is the log basket.
  Underlying flat_;
  Panel observed_;
  Panel scratch_;
  /// Z as drawn, and by date its reciprocal effect on the shift.
  Buffer drawn_;
  Panel paces_;
  /// By series for the gate, and then for its fence.
  Panel edges_;
  /// At the last date: the assets, the proxy and the nudged proxy.
  Panel intercepts_;
  Panel slopes_;
  Panel densities_;
};

}  // namespace fartail::detail
