#pragma once

#include <cstddef>
#include <functional>

namespace fartail::detail {

/// How many threads should share `tasks` tasks that cost `total_cost` path steps in all.
/// A request of 0 means every usable core.
unsigned thread_count(unsigned requested, std::size_t tasks, double total_cost);

/// Calls task(thread, index) once for each index below `tasks`. Thread 0 is the caller.
///
/// The threads live for this call only, so nothing is shared between calls or across a fork. The
/// first exception stops the others and is rethrown.
void parallel_for(unsigned threads, std::size_t tasks,
                  const std::function<void(unsigned thread, std::size_t index)>& task);

}  // namespace fartail::detail
