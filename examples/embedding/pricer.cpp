// A desk's pricer in small: it values a book with Greeks on its own threads, under a deadline.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <fartail/fartail.hpp>
#include <string>
#include <thread>
#include <vector>

namespace ft = fartail;

struct Position {
  const char* name;
  double units;
  ft::Option option;
};

struct Line {
  ft::Greeks greeks;
  std::string trouble;  // empty if the numbers can be booked
};

Line value(const ft::Model& model, const ft::Option& option, const ft::Market& market,
           const ft::Settings& settings) {
  try {
    Line line{ft::greeks(model, option, market, settings), ""};
    const auto check = [&line](const ft::Estimate& found) {
      if (!found.converged && line.trouble.empty()) line.trouble = found.warning;
    };
    check(line.greeks.price);
    for (const auto* kind : {&line.greeks.delta, &line.greeks.gamma, &line.greeks.vega})
      std::for_each(kind->begin(), kind->end(), check);
    return line;
  } catch (const std::exception& error) {  // one bad trade must not lose the book
    return {{}, error.what()};
  }
}

/// Usage: pricer [milliseconds allowed]. It fails if any trade is in doubt.
int main(int argc, char** argv) {
  const ft::VarianceGamma model({0.2, 0.3}, 0.3, -0.15, {{1.0, 0.5}, {0.5, 1.0}});
  const ft::Market market{{100.0, 50.0}, 0.03, {0.01, 0.0}};
  const ft::Fixings monthly = ft::Fixings::evenly(12);
  const std::vector<Position> book{
      {"crash put", 1000, ft::European(60.0, 0.5, ft::Kind::put, {1.0, 0.0})},
      {"basket call", -200, ft::European(210.0, 1.0, ft::Kind::call, {1.0, 2.0})},
      {"Asian put", 500, ft::Asian(140.0, 1.0, ft::Kind::put, monthly)},
      {"knock-in", -300,
       ft::Barrier(150.0, 1.0, ft::Kind::put, monthly, 110.0, ft::Knock::down_and_in)},
      {"lookback", 100,
       ft::Lookback(55.0, 1.0, ft::Kind::call, ft::Fixings::at({0.25, 0.5, 1.0}), {0.0, 1.0})},
  };

  ft::Settings settings;
  settings.seed = 1;
  settings.threads = 1;  // the threads are ours
  settings.deadline = std::chrono::steady_clock::now() +
                      std::chrono::milliseconds(argc > 1 ? std::stoi(argv[1]) : 30'000);

  std::vector<Line> lines(book.size());
  std::atomic<std::size_t> next{0};
  std::vector<std::thread> threads(std::clamp(std::thread::hardware_concurrency(), 1U, 4U));
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (std::size_t k = next++; k < book.size(); k = next++)
        lines[k] = value(model, book[k].option, market, settings);
    });
  }
  for (std::thread& thread : threads) thread.join();

  int in_doubt = 0;
  for (std::size_t k = 0; k < book.size(); ++k) {
    const auto& [greeks, trouble] = lines[k];
    if (!trouble.empty()) {
      std::fprintf(stderr, "%s: %s\n", book[k].name, trouble.c_str());
      ++in_doubt;
      continue;
    }
    const double units = book[k].units;
    std::printf("%s: value %.17g", book[k].name, units * greeks.price.value);
    for (std::size_t i = 0; i < model.assets(); ++i) {
      std::printf(", delta %.17g, gamma %.17g, vega %.17g", units * greeks.delta[i].value,
                  units * greeks.gamma[i].value, units * greeks.vega[i].value);
    }
    std::printf("\n");
  }
  return in_doubt == 0 ? 0 : 1;
}
