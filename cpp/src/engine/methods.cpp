#include "engine/methods.hpp"

#include <algorithm>

#include "numerics/checks.hpp"

namespace fartail::detail {
namespace {

struct NamedMethod {
  Method method;
  const char* name;
};

constexpr NamedMethod kMethods[] = {
    {Method::automatic, "auto"},
    {Method::plain, "plain"},
    {Method::esscher, "esscher"},
    {Method::asymptotic, "asymptotic"},
    {Method::log_asymptotic, "log-asymptotic"},
    {Method::fourier, "fourier"},
};

std::string quoted_names(const std::vector<Method>& methods) {
  std::string names;
  for (const NamedMethod& entry : kMethods) {
    if (std::find(methods.begin(), methods.end(), entry.method) == methods.end()) continue;
    names += text(names.empty() ? "'" : ", '", entry.name, "'");
  }
  return names;
}

}  // namespace

Method method_named(const std::string& name) {
  std::vector<Method> all;
  for (const NamedMethod& entry : kMethods) {
    if (name == entry.name) return entry.method;
    all.push_back(entry.method);
  }
  reject("method must be one of ", quoted_names(all), ", got '", name, "'");
}

void require_method(Method method, const std::vector<Method>& applicable, const char* subject) {
  if (std::find(applicable.begin(), applicable.end(), method) != applicable.end()) return;
  reject("method ", quoted_names({method}), " does not apply to ", subject, "; use one of ",
         quoted_names(applicable));
}

}  // namespace fartail::detail
