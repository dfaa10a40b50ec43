// Tables of plain puts and calls on one asset, each row with a market of its own.
#pragma once

#include <cmath>
#include <functional>
#include <string>

#include "fartail/calibration.hpp"
#include "simd/buffer.hpp"

namespace fartail::detail {

/// It borrows its values. A stride of 0 repeats one.
struct Column {
  double operator[](std::size_t row) const { return data[row * stride]; }

  const double* data;
  std::size_t stride = 1;
};

struct OptionRows : OptionTerms<Column> {
  std::size_t size;
  /// Optional: why a row's terms are not allowed, where they are not those that the user gave.
  std::function<std::string(std::size_t row)> explain = {};
};

/// Rows under a market's curves and cash dividends, as rows with flat rates and none that have the
/// same prices. It borrows them.
class FlatRows {
 public:
  /// The market's own spot and flat rates play no part.
  FlatRows(const OptionRows& given, Market schedules);
  FlatRows(const FlatRows&) = delete;
  FlatRows& operator=(const FlatRows&) = delete;

  OptionRows rows;

 private:
  Matrix terms_;
};

/// Owns the columns of quotes in one market.
class QuoteTable {
 public:
  QuoteTable(const std::vector<Quote>& quotes, const Market& market);

  OptionRows rows() const;
  Column prices() const { return {values_.data(), kFields}; }

 private:
  static constexpr std::size_t kFields = 4;
  Vector values_;
  Market market_;
};

/// A block of rows in today's money.
class Legs : public OptionLegs<double*> {
 public:
  static constexpr std::size_t kRows = 256;

  Legs();
  Legs(const Legs&) = delete;
  Legs& operator=(const Legs&) = delete;

  /// Takes the rows from `first` on, and says how many those are. A table starts at 0.
  std::size_t load(const OptionRows& rows, std::size_t first);

  /// Whether the terms of one of them are allowed, and if not, why. It may expire today.
  bool is_valid(std::size_t i) const { return !std::isnan(intrinsic[i]); }
  static std::string fault(const OptionRows& rows, std::size_t row);

  const double* maturity = nullptr;

 private:
  Panel terms_{6, kRows};
  Panel legs_{5, kRows};
};

/// The first row that a table could not take, and why.
struct RowFault {
  std::size_t row = 0;
  std::string reason = {};
};

/// The prices on a lognormal asset. It stops at a row that has none.
RowFault lognormal_prices(const OptionRows& rows, Column sigma, double* out);

struct ImpliedVols {
  /// Such a row gets NaN.
  RowFault without_one;
  /// Rows whose price hardly determines it: the first, and their number.
  RowFault doubtful;
  std::size_t doubtful_count = 0;
};

/// The inverse of that. `rel_errors` and `vegas` may be null.
ImpliedVols implied_vols(const OptionRows& rows, Column prices, double* out,
                         double* rel_errors = nullptr, double* vegas = nullptr);

}  // namespace fartail::detail
