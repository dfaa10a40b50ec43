#pragma once

#include <memory>
#include <utility>

namespace fartail::detail {

/// What an immutable value holds. A move copies it, so the value that was moved from still works.
template <class Body>
class Handle {
 public:
  explicit Handle(std::shared_ptr<const Body> body) : shared(std::move(body)) {}
  Handle(const Handle&) = default;
  Handle& operator=(const Handle&) = default;
  ~Handle() = default;

  const Body* operator->() const { return shared.get(); }
  const Body& operator*() const { return *shared; }

  std::shared_ptr<const Body> shared;
};

}  // namespace fartail::detail
