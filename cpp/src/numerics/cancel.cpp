#include "fartail/cancel.hpp"

#include <utility>

#include "fartail/errors.hpp"

namespace fartail {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};
thread_local CancelScope* innermost_scope = nullptr;

}  // namespace

CancelScope::CancelScope(std::function<bool()> should_stop)
    : should_stop_(std::move(should_stop)),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval),
      outer_(innermost_scope) {
  innermost_scope = this;
}

CancelScope::~CancelScope() { innermost_scope = outer_; }

void detail::check_cancelled() {
  for (CancelScope* scope = innermost_scope; scope != nullptr; scope = scope->outer_) {
    const auto now = std::chrono::steady_clock::now();
    if (now < scope->next_poll_ || !scope->should_stop_) continue;
    scope->next_poll_ = now + kPollInterval;
    if (scope->should_stop_()) throw Cancelled();
  }
}

}  // namespace fartail
