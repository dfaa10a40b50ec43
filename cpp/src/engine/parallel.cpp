#include "engine/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <charconv>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "fartail/cancel.hpp"
#include "numerics/checks.hpp"
#include "numerics/machine.hpp"

namespace fartail::detail {

unsigned most_threads(unsigned requested) {
  if (requested > 0) return requested;
  const char* given = std::getenv("FARTAIL_THREADS");  // NOLINT(concurrency-mt-unsafe): only read
  if (given == nullptr || *given == '\0') return usable_cores();
  const char* end = given + std::strlen(given);
  if (std::from_chars(given, end, requested).ptr != end || requested == 0)
    reject("FARTAIL_THREADS must be a positive whole number, got '", given, "'");
  return requested;
}

unsigned thread_count(unsigned requested, std::size_t tasks, double total_cost) {
  constexpr double kCostOfStartingOne = 2e4;  // in path steps
  constexpr double kMostThreads = 1024;
  const double useful =
      std::min({static_cast<double>(tasks), total_cost / kCostOfStartingOne, kMostThreads});
  if (useful < 2.0) return 1;
  return std::min(most_threads(requested), static_cast<unsigned>(useful));
}

void parallel_for(unsigned threads, std::size_t tasks,
                  const std::function<void(unsigned, std::size_t)>& task) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto attempt = [&](const auto& step) {
    try {
      step();
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  const auto work = [&](unsigned thread) {
    attempt([&] {
      const CancelScope stop_with_the_others([&failed] { return failed.load(); });
      for (std::size_t index = next++; index < tasks && !failed; index = next++) {
        check_cancelled();
        task(thread, index);
      }
    });
  };

  std::mutex mutex;
  std::condition_variable has_ended;
  std::size_t ended = 0;
  std::vector<std::thread> workers;
  workers.reserve(threads - 1);
  for (unsigned thread = 1; thread < threads; ++thread) {
    try {
      workers.emplace_back([&, thread] {
        const DefaultFloatingPoint environment;
        work(thread);
        const std::lock_guard lock(mutex);
        ++ended;
        has_ended.notify_one();
      });
    } catch (const std::system_error&) {
      break;  // fewer threads give the same result
    }
  }
  work(0);
  // Only this thread hears the caller, so it listens while the others finish.
  const auto all_end_soon = [&] {
    constexpr std::chrono::milliseconds kListeningInterval{10};
    std::unique_lock lock(mutex);
    return has_ended.wait_for(lock, kListeningInterval, [&] { return ended == workers.size(); });
  };
  while (!workers.empty() && !failed && !all_end_soon()) attempt(check_cancelled);
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace fartail::detail
