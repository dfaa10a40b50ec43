#pragma once

#include <memory>
#include <mutex>
#include <utility>

namespace fartail::detail {

/// For a static. It is never destroyed, as a host's threads may still be here while it exits.
template <class Value>
const Value& kept_past_exit(Value value) {
  return *new Value(std::move(value));
}

/// A value that is built on first use, by whichever thread comes first.
template <class Value>
class Lazy {
 public:
  // The lock is not held while building, which may wait for Python's own lock to look for Ctrl-C.
  template <class Source>
  const Value& from(const Source& source) const {
    std::unique_lock lock(mutex_);
    if (value_) return *value_;
    lock.unlock();
    auto built = std::make_shared<const Value>(source);
    lock.lock();
    if (!value_) value_ = std::move(built);
    return *value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Value> value_;
};

}  // namespace fartail::detail
