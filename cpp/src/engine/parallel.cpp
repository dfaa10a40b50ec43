#include "engine/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

#include "fartail/cancel.hpp"
#include "numerics/machine.hpp"

namespace fartail::detail {

unsigned thread_count(unsigned requested, std::size_t tasks, double total_cost) {
  constexpr double kCostOfStartingOne = 2e4;  // in path steps
  constexpr double kMostThreads = 1024;
  const double useful =
      std::min({static_cast<double>(tasks), total_cost / kCostOfStartingOne, kMostThreads});
  if (useful < 2.0) return 1;
  return std::min(requested == 0 ? usable_cores() : requested, static_cast<unsigned>(useful));
}

void parallel_for(unsigned threads, std::size_t tasks,
                  const std::function<void(unsigned, std::size_t)>& task) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto work = [&](unsigned thread) {
    try {
      const CancelScope stop_with_the_others([&failed] { return failed.load(); });
      for (std::size_t index = next++; index < tasks && !failed; index = next++) {
        check_cancelled();
        task(thread, index);
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };

  std::vector<std::thread> workers;
  workers.reserve(threads);
  for (unsigned thread = 1; thread < threads; ++thread) {
    try {
      workers.emplace_back(work, thread);
    } catch (const std::system_error&) {
      break;  // fewer threads give the same result
    }
  }
  work(0);
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace fartail::detail
