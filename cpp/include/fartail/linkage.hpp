// How the public functions are named and exported. Nothing here is for users.
#pragma once

#include <cstddef>

// The standard library's containers cross the API, and these settings change their layout. So they
// change the functions' names too, and a program built unlike the library fails to link.
#if defined(_LIBCPP_VERSION)
#define FARTAIL_STRING_ABI __attribute__((abi_tag("built_with_libcxx")))
#elif defined(_GLIBCXX_USE_CXX11_ABI) && !_GLIBCXX_USE_CXX11_ABI
#define FARTAIL_STRING_ABI __attribute__((abi_tag("built_with_GLIBCXX_USE_CXX11_ABI_0")))
#else
#define FARTAIL_STRING_ABI
#endif
#if defined(__GLIBCXX__) && defined(_GLIBCXX_DEBUG)
#define FARTAIL_DEBUG_ABI __attribute__((abi_tag("built_with_GLIBCXX_DEBUG")))
#else
#define FARTAIL_DEBUG_ABI
#endif

#if !defined(FARTAIL_BUILDING_SHARED)
#define FARTAIL_EXPORT
#elif defined(_WIN32)
#define FARTAIL_EXPORT __declspec(dllexport)
#else
#define FARTAIL_EXPORT __attribute__((visibility("default")))
#endif

#define FARTAIL_API FARTAIL_EXPORT FARTAIL_STRING_ABI FARTAIL_DEBUG_ABI

// An exception must be one type in every library that throws or catches it.
#ifdef _WIN32
#define FARTAIL_EXCEPTION
#else
#define FARTAIL_EXCEPTION __attribute__((visibility("default")))
#endif
