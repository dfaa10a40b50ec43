#pragma once

namespace fartail::detail {

/// The cores that this process may run on.
unsigned usable_cores();

/// In bytes: the least of the physical memory, the container's limit and the process's.
double usable_memory();

}  // namespace fartail::detail
