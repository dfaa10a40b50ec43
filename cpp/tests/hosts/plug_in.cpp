#include "host.hpp"

bool plug_in_is_stopped(const fartail::Settings& settings) try {
  long_price(settings);
  return false;
} catch (const fartail::Cancelled&) {
  return true;
}
