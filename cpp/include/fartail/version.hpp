// The version of these headers. fartail::version() gives that of the library.
#pragma once

// NOLINTBEGIN(modernize-macro-to-enum): they are for #if
#define FARTAIL_VERSION_MAJOR 0
#define FARTAIL_VERSION_MINOR 1
#define FARTAIL_VERSION_PATCH 0
// NOLINTEND(modernize-macro-to-enum)

/// 10203 for 1.2.3.
#define FARTAIL_VERSION \
  (FARTAIL_VERSION_MAJOR * 10000 + FARTAIL_VERSION_MINOR * 100 + FARTAIL_VERSION_PATCH)
