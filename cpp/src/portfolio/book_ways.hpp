// The lines of a book of either sign at one clock, for one law of its returns.
#pragma once

#include "portfolio/book_line.hpp"
#include "portfolio/clock_scan.hpp"

namespace fartail::detail {

/// A line at one clock.
struct PlacedLine : LineShare {
  std::shared_ptr<const BookLine> line;
  double root_time;
  /// Where along it X is about x, and where its mass lies, both before any tilt.
  double depth;
  double typical;
  /// The log of its mass, and of each side of the book where they balance.
  double log_mass;
  double log_side;
  /// Of the lines of the condition's search: the cosines between them all, and its place there.
  std::shared_ptr<const Matrix> cosines = nullptr;
  std::size_t index = 0;
  /// Whether it runs through one of the likeliest modes.
  bool is_mode = false;

  double cosine(const PlacedLine& other) const {
    return cosines && cosines == other.cosines ? (*cosines)(index, other.index)
                                               : dot(line->direction, other.line->direction);
  }
};

class BookWays {
 public:
  /// It borrows the first two.
  BookWays(const Holdings& holdings, const NormalBasis& basis, const Threshold& x, Side side)
      : holdings_(holdings), basis_(basis), x_(x), side_(side) {}

  struct Effort {
    /// A way counts if its log mass is above the first, and within the second of the likeliest.
    double log_negligible;
    double log_range;
    /// How many squeezes are climbed.
    std::size_t least;
    std::size_t most;
  };
  /// A line for each way, if the log positions have these means. There is always one.
  std::vector<PlacedLine> explore(double t, const Vector& means, const Effort& effort,
                                  Gaps& gaps) const;

  /// The same line at another clock.
  PlacedLine moved(const PlacedLine& from, double t, const Vector& means) const;

  /// The line of the same mode at its own clock, with the bulk that its own law implies. A narrow
  /// law needs that, since it must be centred to within its width.
  PlacedLine aimed_again(const PlacedLine& from, const Vector& means) const;

  /// The most lines that are worth their time and memory.
  std::size_t most_lines() const;

 private:
  BookLine central_line(double root_time, const Vector& means) const;
  PlacedLine line_through(const Way& way, Balance& balance, const Vector& means) const;
  PlacedLine placed(std::shared_ptr<const BookLine> line, double t, const Vector& means,
                    double guess) const;

  const Holdings& holdings_;
  const NormalBasis& basis_;
  Threshold x_;
  Side side_;
};

}  // namespace fartail::detail
