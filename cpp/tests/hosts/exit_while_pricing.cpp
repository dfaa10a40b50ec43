// A host that returns from main while a detached thread is still pricing.
#include <atomic>
#include <thread>

#include "host.hpp"

using namespace fartail;

namespace {

std::atomic<int> rounds{0};

// This runs after the destructors of any statics that the library makes later.
void let_it_price_again() {
  for (const int last = rounds + 3; rounds < last;) std::this_thread::yield();
}

}  // namespace

int main() {
  std::atexit(let_it_price_again);
  std::thread([] {
    Settings settings;
    settings.seed = 1;
    const BlackScholes model({0.2, 0.3, 0.25, 0.2});
    const auto value = [&] {
      return price(model, Asian(4.0, 1.0, Kind::put, 4), {}, settings).value;
    };
    for (const double first = value();; ++rounds) {
      if (value() != first) std::abort();
    }
  }).detach();
  while (rounds == 0) std::this_thread::yield();
}
