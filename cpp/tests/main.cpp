#include <algorithm>
#include <exception>
#include <iostream>
#include <utility>
#include <vector>

#include "check.hpp"
#include "fartail/config.hpp"

namespace {

constexpr int kSkipped = 77;
int failures = 0;

std::vector<std::pair<std::string, void (*)()>>& tests() {
  static std::vector<std::pair<std::string, void (*)()>> all;
  return all;
}

}  // namespace

bool check::add_test(const char* name, void (*body)()) {
  tests().emplace_back(name, body);
  return true;
}

void check::fail(const char* file, int line, const std::string& message) {
  ++failures;
  std::cout << file << ':' << line << ": " << message << '\n';
}

/// Runs every test, or those whose file or name contains one of the arguments.
int main(int argc, char** argv) {
  try {
    std::cout << fartail::instruction_set() << '\n';
  } catch (const fartail::InvalidArgument& error) {
    std::cout << error.what() << '\n';
    return kSkipped;
  }
  int passed = 0;
  int failed = 0;
  for (const auto& [name, body] : tests()) {
    const auto matches = [&whole = name](const char* part) {
      return whole.find(part) != std::string::npos;
    };
    if (argc > 1 && std::none_of(argv + 1, argv + argc, matches)) continue;
    const int before = failures;
    try {
      body();
    } catch (const std::exception& error) {
      check::fail(name.c_str(), 0, error.what());
    }
    if (failures > before) std::cout << "FAILED " << name << '\n';
    ++(failures > before ? failed : passed);
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
