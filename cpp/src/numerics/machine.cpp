#include "numerics/machine.hpp"

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <locale>
#include <string>
#include <thread>
#include <vector>

namespace fartail::detail {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// The folders of this process's control group and of those above it, whose limits bind it too: in
/// version 2, and in version 1 for this controller. A container may show only the last of them.
std::vector<std::string> control_groups(const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream list("/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(list, id, ':') &&
                                          std::getline(list, controllers, ':') &&
                                          std::getline(list, path);) {
    const bool is_listed =
        ("," + controllers + ",").find("," + controller + ",") != std::string::npos;
    if (!controllers.empty() && !is_listed) continue;
    const std::string root = is_listed ? "/sys/fs/cgroup/" + controller : "/sys/fs/cgroup";
    for (std::size_t end = path.size(); end != std::string::npos; end = path.rfind('/')) {
      path.resize(end);
      folders.push_back(root + path + "/");
    }
  }
  return folders;
}

/// A file's number at this position; unlimited if there is none, as with "max" or -1.
double limit_in(const std::string& path, int position = 0) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  double number = 0.0;
  for (int k = 0; k <= position; ++k) file >> number;
  return file && number > 0.0 ? number : kUnlimited;
}

double quota_in_cores() {
  double cores = kUnlimited;
  const auto limit = [&cores](double quota, double period) {
    if (quota < kUnlimited && period < kUnlimited) cores = std::min(cores, quota / period);
  };
  for (const std::string& folder : control_groups("cpu")) {
    limit(limit_in(folder + "cpu.max"), limit_in(folder + "cpu.max", 1));
    limit(limit_in(folder + "cpu.cfs_quota_us"), limit_in(folder + "cpu.cfs_period_us"));
  }
  return std::ceil(cores);
}

#ifdef _WIN32
unsigned allowed_cores() {
  DWORD_PTR allowed = 0;
  DWORD_PTR all = 0;
  // The masks cover one group of up to 64 cores, so they count only if they leave some out.
  if (GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all) == 0 || allowed == all)
    return std::thread::hardware_concurrency();
  unsigned count = 0;
  for (; allowed != 0; allowed &= allowed - 1) ++count;
  return count;
}

double allowed_memory() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof(status);
  if (GlobalMemoryStatusEx(&status) == 0) return kUnlimited;
  return static_cast<double>(std::min(status.ullTotalPhys, status.ullTotalVirtual));
}
#else
unsigned allowed_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::thread::hardware_concurrency();
}

double allowed_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
    }
  }
  return bytes;
}
#endif

}  // namespace

unsigned usable_cores() {
  static const double quota = quota_in_cores();  // the files take longer to read than a price
  return static_cast<unsigned>(std::min<double>(std::max(allowed_cores(), 1U), quota));
}

double usable_memory() {
  double bytes = allowed_memory();
  for (const std::string& folder : control_groups("memory")) {
    bytes = std::min(
        {bytes, limit_in(folder + "memory.max"), limit_in(folder + "memory.limit_in_bytes")});
  }
  return bytes;
}

}  // namespace fartail::detail
