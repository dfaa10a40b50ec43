// A host and its plug-in may each have a copy of the library.
#include "host.hpp"

bool plug_in_is_stopped(const fartail::Settings& settings);

int main() {
  fartail::Settings settings;
  settings.should_stop = [] { return true; };
  expect(plug_in_is_stopped(settings), "the plug-in hears the host");
}
