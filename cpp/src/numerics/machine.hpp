// What the operating system allows this process.
#pragma once

namespace fartail::detail {

/// The cores that it may run on, within the quota of its control group.
unsigned usable_cores();

/// In bytes: the least of the physical memory, its control group's limit and its own.
double usable_memory();

}  // namespace fartail::detail
