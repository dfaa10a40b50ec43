"""Writes the core's table of Sobol direction numbers, or with --check compares it.

The numbers are new-joe-kuo-6.21201 of Joe and Kuo (2008), read from scipy's copy.
"""

import argparse
import sys
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import numpy as np

HEADER = Path(__file__).parents[1] / "cpp" / "src" / "random" / "sobol_table.hpp"
# All polynomials up to degree 13. Coordinates this far down carry too little variance to need more.
DIMENSIONS = 1111
DEGREE_BITS, WORD_BITS, WORDS_A_LINE = 4, 32, 8

TEMPLATE = """\
// Written by tools/sobol_table.py from new-joe-kuo-6.21201 (Joe and Kuo 2008).
// Copyright (c) 2008, Frances Y. Kuo and Stephen Joe. The licence is in NOTICE.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fartail::detail {{

constexpr std::size_t kSobolDimensions = {dimensions};
constexpr unsigned kSobolDegreeBits = {degree_bits};

/// Fields of bits, from the lowest up. Each dimension after the first has the degree s of its
/// polynomial, the s - 1 inner coefficients, and for each k < s the first k binary digits of
/// direction number k. Its last digit is always 1.
constexpr std::uint32_t kSobolTable[] = {{
{words}
}};

}}  // namespace fartail::detail
"""


def fields() -> Iterator[tuple[int, int]]:
    """The value and the width of each."""
    source = resources.files("scipy.stats") / "_sobol_direction_numbers.npz"
    with source.open("rb") as file, np.load(file) as data:
        polynomials, initial = (data[it][1:DIMENSIONS].tolist() for it in ("poly", "vinit"))
    for polynomial, numbers in zip(polynomials, initial, strict=True):
        degree = polynomial.bit_length() - 1
        yield degree, DEGREE_BITS
        yield (polynomial - 2**degree) // 2, degree - 1
        for k in range(degree):
            yield int(f"{numbers[k]:0{k + 1}b}"[::-1], 2) - 2**k, k


def header_text() -> str:
    packed = length = 0
    for value, width in fields():
        packed |= value << length
        length += width
    words = [f"{(packed >> it) % 2**WORD_BITS:#010x}," for it in range(0, length, WORD_BITS)]
    lines = (words[it : it + WORDS_A_LINE] for it in range(0, len(words), WORDS_A_LINE))
    table = "\n".join("    " + " ".join(it) for it in lines)
    return TEMPLATE.format(dimensions=DIMENSIONS, degree_bits=DEGREE_BITS, words=table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if it differs")
    if not parser.parse_args().check:
        HEADER.write_text(header_text(), "utf-8")
    elif HEADER.read_text("utf-8") != header_text():
        sys.exit(f"{HEADER} differs from scipy's numbers")
