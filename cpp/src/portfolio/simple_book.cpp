#include "numerics/checks.hpp"
#include "portfolio/book.hpp"

namespace fartail::detail {

std::shared_ptr<const Book> simple_book(const MixtureLaw& /*law*/, Vector /*amounts*/) {
  reject("returns must be 'log'");
}

}  // namespace fartail::detail
