#pragma once

#include <string>
#include <vector>

#include "fartail/settings.hpp"

namespace fartail::detail {

/// The method that Python's `method=` calls `name`.
Method method_named(const std::string& name);

/// Refuses a method that is not among those that apply to `subject`.
void require_method(Method method, const std::vector<Method>& applicable, const char* subject);

}  // namespace fartail::detail
