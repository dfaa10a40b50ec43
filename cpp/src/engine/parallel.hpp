#pragma once

#include <cstddef>
#include <functional>

namespace fartail::detail {

/// A request of 0 means the environment variable FARTAIL_THREADS, or else every usable core.
unsigned most_threads(unsigned requested);

/// How many of those should share `tasks` tasks that cost `total_cost` path steps in all.
unsigned thread_count(unsigned requested, std::size_t tasks, double total_cost);

/// Calls task(thread, index) once for each index below `tasks`. Thread 0 is the caller.
///
/// The threads live for this call only, so nothing is shared between calls or across a fork. The
/// first exception stops the others and is rethrown.
void parallel_for(unsigned threads, std::size_t tasks,
                  const std::function<void(unsigned thread, std::size_t index)>& task);

}  // namespace fartail::detail
