#pragma once

#include <memory>
#include <utility>

#include "fartail/models.hpp"
#include "fartail/options.hpp"
#include "pricing/terms.hpp"

namespace fartail::detail {

/// The library's way into its public handles.
struct Access {
  static const std::shared_ptr<const Process>& process(const Model& model) {
    return model.process_;
  }
  static const std::shared_ptr<const Terms>& terms(const Option& option) { return option.terms_; }
  static Option option(Terms terms) { return Option(std::move(terms)); }
};

}  // namespace fartail::detail
