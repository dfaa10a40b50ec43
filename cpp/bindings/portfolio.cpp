#include <tuple>

#include "bindings.hpp"
#include "engine/methods.hpp"
#include "portfolio/book.hpp"

namespace fartail::bindings {

void bind_portfolio(py::module_& module) {
  using detail::Quantity;
  using Book = detail::Handle<detail::Book>;
  py::enum_<Quantity>(module, "Quantity")
      .value("cdf", Quantity::cdf)
      .value("sf", Quantity::sf)
      .value("pdf", Quantity::pdf)
      .value("ppf", Quantity::ppf)
      .value("isf", Quantity::isf)
      .value("value_at_risk", Quantity::value_at_risk)
      .value("expected_shortfall", Quantity::expected_shortfall)
      .value("stress", Quantity::stress)
      .value("conditional_mgf", Quantity::conditional_mgf)
      .value("contributions", Quantity::contributions);
  py::class_<Book>(module, "Book")
      .def(py::init([](const detail::MixtureLaw& law, const Values& weights, bool is_simple) {
        return Book(interruptible([&] {
          return detail::book_of(law, weights, is_simple ? Returns::simple : Returns::log);
        }));
      }))
      .def("problem",
           [](const Book& book, Quantity quantity, const Values& arguments,
              const std::string& method, bool equal, const Values& u) {
             return book->problem(
                 {quantity, arguments.vector(), detail::method_named(method), equal, u});
           })
      .def("ruinous_shorts",
           [](const Book& book) { return interruptible([&] { return book->ruinous_shorts(); }); })
      .def("saddle_point",
           [](const Book& book) {
             const SaddlePoint found = interruptible([&] { return book->saddle_point(); });
             return std::tuple(found.t, found.weights, found.rate);
           })
      .def("optimal_tilt",
           [](const Book& book, double x) {
             return interruptible([&] { return book->optimal_tilt(x); });
           })
      .def("scenarios", [](const Book& book, double x, std::size_t size, std::uint64_t seed) {
        return filled({size, book->size()},
                      [&](double* out) { book->draw_scenarios(x, size, seed, out); });
      });
}

}  // namespace fartail::bindings
