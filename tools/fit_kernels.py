"""Fits the coefficients of the kernels in cpp/src/simd, and checks those that the headers hold.

For each kernel, or those named, it prints the fitted C++ tables, their largest error, and that of
the header's tables. An error is the whole function's, from double coefficients in exact arithmetic,
so the kernel's own rounding comes on top. It fails if a header misses the bound that it states.

The polynomials interpolate at Chebyshev points, and match the headers bit for bit. The headers'
rational functions were fitted on points that are not recorded. Their coefficients are
ill-conditioned, so the fits here have other digits, at the same degree and within the same bound.
"""

import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mpmath as mp

HEADERS = Path(__file__).parent.parent / "cpp" / "src" / "simd"
DIGITS = 50  # the least-squares systems are ill-conditioned
FIT_POINTS = 120  # five for each unknown of the larger rational function
CHECK_POINTS = 1000  # forty or more between two zeros of an error curve; even, to miss 0 / 0
REWEIGHTINGS = 3  # more do not lower the error
MARGIN = 1.0001  # rounding can leave a reduced argument just outside its interval
END_OF_QUANTILE_FIT = 40  # kEndOfFit
TABLE_SIZE = 16  # two AVX-512 registers

Real = Any  # mpmath has no type annotations
Tables = dict[str, list[float]]  # by C++ name, each from the constant term up


@dataclass(frozen=True)
class Kernel:
    header: str
    fit: Callable[[], Tables]
    error: Callable[[Tables, Real], Real]  # at a place in (0, 1), which spans the domain


def chebyshev_points(count: int) -> list[Real]:
    """The zeros of a Chebyshev polynomial, moved to (0, 1)."""
    return [(1 - mp.cospi(mp.mpf(2 * k + 1) / (2 * count))) / 2 for k in range(count)]


def polynomial(coefficients: list[Real], x: Real) -> Real:
    return mp.fsum(c * x**k for k, c in enumerate(coefficients))


def rational(tables: Tables, x: Real) -> Real:
    return polynomial(tables["kNumerator"], x) / polynomial(tables["kDenominator"], x)


def interpolate(function: Callable[[Real], Real], low: Real, high: Real, terms: int) -> Tables:
    """The polynomial through Chebyshev points, which is nearly minimax (Trefethen 2013, ch. 16)."""
    points = [low + (high - low) * place for place in chebyshev_points(terms)]
    powers = mp.matrix([[x**k for k in range(terms)] for x in points])
    return {"kSeries": [float(c) for c in mp.lu_solve(powers, [function(x) for x in points])]}


def fit_rational(samples: list[tuple[Real, ...]], first: Real, top: int, bottom: int) -> Tables:
    """P / Q of degrees top <= bottom, with P(0) = first and Q(0) = 1, by least squares.

    A sample is x, f(x), and the unit of the error there. Each round minimises (P - f Q) over the
    last round's Q, which is linear (Sanathanan and Koerner 1963). The first Q is any of its degree.
    """
    denominator = [1] + [mp.binomial(bottom, k) / 4**k for k in range(1, bottom + 1)]
    for _ in range(REWEIGHTINGS):
        rows, targets = [], []
        for x, f, unit in samples:
            weight = 1 / (unit * polynomial(denominator, x))
            powers = [weight * x**k for k in range(1, bottom + 1)]
            rows.append(powers[:top] + [-f * power for power in powers])
            targets.append(weight * (f - first))
        found = list(mp.qr_solve(mp.matrix(rows), mp.matrix(targets))[0])
        numerator, denominator = [first, *found[:top]], [1, *found[top:]]
    return {"kNumerator": [*map(float, numerator)], "kDenominator": [*map(float, denominator)]}


def expm1_remainder(x: Real) -> Real:
    """(exp(x) - 1 - x) / x^2, also at 0."""
    return mp.hyp1f1(1, 3, x) / 2


def fit_expm1() -> Tables:
    end = MARGIN * mp.ln2 / 2
    return interpolate(expm1_remainder, -end, end, 10)


def expm1_error(tables: Tables, place: Real) -> Real:
    x = (place - 0.5) * mp.ln2
    return (x + x**2 * polynomial(tables["kSeries"], x)) / mp.expm1(x) - 1


def fit_exp_by_table() -> Tables:
    end = MARGIN * mp.ln2 / (2 * TABLE_SIZE)
    powers = [float(2 ** (mp.mpf(k) / TABLE_SIZE)) for k in range(TABLE_SIZE)]
    return {"kPowers": powers} | interpolate(expm1_remainder, -end, end, 5)


def exp_by_table_error(tables: Tables, place: Real) -> Real:
    index = int(place * TABLE_SIZE)
    r = (place * TABLE_SIZE - index - 0.5) * mp.ln2 / TABLE_SIZE
    found = tables["kPowers"][index] * (1 + r + r**2 * polynomial(tables["kSeries"], r))
    return found / mp.exp(index * mp.ln2 / TABLE_SIZE + r) - 1


def largest_atanh_argument() -> Real:
    """f / (f + 2) at 1 + f = sqrt(2)."""
    return 3 - 2 * mp.sqrt(2)


def fit_log() -> Tables:
    def remainder(z: Real) -> Real:
        return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z

    return interpolate(remainder, 0, MARGIN * largest_atanh_argument() ** 2, 7)


def log_error(tables: Tables, place: Real) -> Real:
    s = place * largest_atanh_argument()
    return (2 * s + s**3 * polynomial(tables["kSeries"], s**2)) / (2 * mp.atanh(s)) - 1


def log_table_interval(index: int) -> tuple[Real, Real]:
    """Doubles in equal steps of their bits, from kBitsOfLeast on. Interval 9 lies about 1."""
    steps = (mp.mpf(index) - 9.5, mp.mpf(index) - 8.5)
    low, high = (1 + it / (TABLE_SIZE if it > 0 else 2 * TABLE_SIZE) for it in steps)
    return low, high


def fit_log_by_table() -> Tables:
    """Each inverse moves on until its log is nearly a double too (Gal 1986)."""
    inverses = []
    for low, high in map(log_table_interval, range(TABLE_SIZE)):
        inverse = 1.0 if low < 1 < high else float(mp.exp(-round(math.log((low + high) / 2), 3)))
        while abs(float(mp.log(inverse)) - mp.log(inverse)) > math.ulp(math.log(inverse)) / 32:
            inverse = math.nextafter(inverse, 2)
        inverses.append(inverse)
    end = MARGIN / (2 * TABLE_SIZE)
    series = interpolate(lambda r: (mp.log1p(r) - r) / r**2, -end, end, 8)
    return {"kInverses": inverses, "kLogs": [float(-mp.log(it)) for it in inverses]} | series


def log_by_table_error(tables: Tables, place: Real) -> Real:
    index = int(place * TABLE_SIZE)
    low, high = log_table_interval(index)
    x = low + (high - low) * (place * TABLE_SIZE - index)
    r = x * tables["kInverses"][index] - 1
    return (tables["kLogs"][index] + r + r**2 * polynomial(tables["kSeries"], r)) / mp.log(x) - 1


def fit_sin() -> Tables:
    return interpolate(lambda z: mp.sinpi(mp.sqrt(z)) / mp.sqrt(z), 0, 0.25, 9)


def sin_error(tables: Tables, place: Real) -> Real:
    x = place / 2
    return x * polynomial(tables["kSeries"], x**2) / mp.sinpi(x) - 1


def fit_cos() -> Tables:
    return interpolate(lambda z: mp.cospi(mp.sqrt(z)), 0, 0.25, 9)


def cos_error(tables: Tables, place: Real) -> Real:
    """Absolute, since the function has a zero at the end."""
    return polynomial(tables["kSeries"], place**2 / 4) - mp.cospi(place / 2)


def scaled_tail(x: Real) -> Real:
    return mp.ncdf(-x) * mp.exp(x**2 / 2)


def on_half_line(place: Real) -> Real:
    """Half of the points fall below 5, where the function has not yet settled to c / x."""
    return 5 * place / (1 - place)


def fit_scaled_tail() -> Tables:
    points = [on_half_line(place) for place in chebyshev_points(FIT_POINTS)]
    return fit_rational([(x, scaled_tail(x), scaled_tail(x)) for x in points], 0.5, 9, 10)


def scaled_tail_error(tables: Tables, place: Real) -> Real:
    x = on_half_line(place)
    return rational(tables, x) / scaled_tail(x) - 1


def quantile_and_radius(place: Real) -> tuple[Real, Real]:
    """x, and t = sqrt(-2 log Q(x)). Going this way round needs no inverse of Q.

    x + 1 is spread evenly in its log, and t ends a little above the end of the fit.
    """
    x = mp.mpf(END_OF_QUANTILE_FIT + 1) ** place - 1
    return x, mp.sqrt(-2 * mp.log(mp.ncdf(-x)))


def fit_tail_quantile() -> Tables:
    median = mp.sqrt(2 * mp.ln2)
    pairs = [quantile_and_radius(place) for place in chebyshev_points(FIT_POINTS)]
    return fit_rational([(t - median, t - x, max(x, 1)) for x, t in pairs], median, 11, 11)


def tail_quantile_error(tables: Tables, place: Real) -> Real:
    """Over max(x, 1), since x starts at 0."""
    x, t = quantile_and_radius(place)
    if t > END_OF_QUANTILE_FIT:
        return 0
    return (t - rational(tables, t - tables["kNumerator"][0]) - x) / max(x, 1)


KERNELS = {
    "expm1_of_small": Kernel("vector_math.hpp", fit_expm1, expm1_error),
    "exp_by_table": Kernel("vector_math.hpp", fit_exp_by_table, exp_by_table_error),
    "log_of_normal": Kernel("vector_math.hpp", fit_log, log_error),
    "log_by_table": Kernel("vector_math.hpp", fit_log_by_table, log_by_table_error),
    "sin_pi": Kernel("vector_math.hpp", fit_sin, sin_error),
    "cos_pi": Kernel("vector_math.hpp", fit_cos, cos_error),
    "scaled_tail": Kernel("normal_kernels.hpp", fit_scaled_tail, scaled_tail_error),
    "tail_quantile": Kernel("normal_kernels.hpp", fit_tail_quantile, tail_quantile_error),
}


def read_header(name: str) -> tuple[Tables, float]:
    """The tables in or just above the C++ function `name`, and the bound in their comment."""
    source = (HEADERS / KERNELS[name].header).read_text("utf-8")
    pattern = rf"Fitted to (\de-\d+).*\n((?:[^F/].*\n|\n)*FARTAIL_\w+ \S+ {name}\((?s:.*?))\n}}"
    found = re.search(pattern, source)
    if found is None:
        raise LookupError(f"{KERNELS[name].header} has no {name} below a line 'Fitted to <bound>'")
    tables = re.findall(r"double k(?:Tail)?(\w+)\[\] = \{(.*?)\}", found[2], re.DOTALL)
    return {f"k{key}": [*map(float, body.split(","))] for key, body in tables}, float(found[1])


def largest_error(name: str, tables: Tables) -> float:
    with mp.workdps(DIGITS):
        places = chebyshev_points(CHECK_POINTS)
        return float(max(abs(KERNELS[name].error(tables, place)) for place in places))


def fitted(name: str) -> Tables:
    with mp.workdps(DIGITS):
        return KERNELS[name].fit()


def report(name: str) -> bool:
    """Prints the fit beside the header's tables, and says whether both meet the bound."""
    (held, bound), fit = read_header(name), fitted(name)
    print(f"// {name}")
    for key, table in fit.items():
        print(f"static constexpr double {key}[] = {{{', '.join(map(repr, table))}}};")
    pairs = [pair for key in fit for pair in zip(fit[key], held[key], strict=True)]
    gap = max(abs(new / old - 1) for new, old in pairs)
    ours, theirs = largest_error(name, fit), largest_error(name, held)
    print(f"// largest error {ours:.1e}; the header's is {theirs:.1e}, and its bound {bound:.0e}")
    print("// the header has these\n" if gap == 0 else f"// the header's differ by {gap:.0e}\n")
    return max(ours, theirs) <= bound


if __name__ == "__main__":
    missed = [name for name in sys.argv[1:] or KERNELS if not report(name)]
    if missed:
        sys.exit(f"over the stated bound: {', '.join(missed)}")
