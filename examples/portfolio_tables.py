"""Reproduces Tables 4.1 to 4.4 of Genin's thesis: P(X <= x) for two assets, and the optimal tilt.

The published figures are in brackets. Their "reduction factor" is a ratio of variances. Heston's
initial variance is not printed there; 0.3 fits. docs/differences.md lists the misprints.
"""

import fartail as ft

GAMMA = ft.mixing.Gamma(1.0, 1.0)
HESTON = ft.mixing.IntegratedCIR(v0=0.3, kappa=3.0, theta=0.3, xi=0.1, horizon=1.0)
# The clock, the correlation, and rows of x, probability, reduction factor and tilt.
TABLES = {
    "4.1": (GAMMA, 0.0, [
        (0.2231, 0.00334, 28.36, -0.827), (0.2465, 0.00414, 26.05, -0.822),
        (0.2725, 0.00515, 21.31, -0.814), (0.3012, 0.00624, 19.17, -0.807),
        (0.3328, 0.00782, 15.17, -0.80), (0.3678, 0.0097, 13.03, -0.792),
    ]),
    "4.2": (GAMMA, 0.8, [
        (0.2231, 0.0166, 11.31, -0.587), (0.2465, 0.01943, 10.10, -0.582),
        (0.2725, 0.02262, 8.76, -0.577), (0.3012, 0.026244, 7.95, -0.571),
        (0.3328, 0.03088, 6.93, -0.565), (0.3678, 0.03613, 6.28, -0.559),
    ]),
    "4.3": (HESTON, 0.0, [
        (0.3679, 4.02e-6, 88649.97, -5.76), (0.4493, 3.07e-5, 1174.16, -4.92),
        (0.5488, 0.00028, 636.47, -4.58), (0.6703, 0.0016, 153.01, -3.89),
        (0.8187, 0.0074, 39.33, -3.05), (1.2214, 0.0779, 5.9, -2.44),
    ]),
    "4.4": (HESTON, 0.8, [
        (0.3011, 0.00012, 1616.77, -3.5), (0.3678, 0.00052, 530.41, -3.11),
        (0.4493, 0.0018, 128.54, -2.77), (0.5488, 0.0058, 54.65, -2.42),
        (0.6703, 0.016, 23.5, -2.17), (0.8187, 0.0403, 11.86, -1.79),
    ]),
}  # fmt: skip

for name, (clock, rho, rows) in TABLES.items():
    book = ft.Portfolio(ft.NormalMixture(clock, [[1, rho], [rho, 1]]))
    print(f"\nTable {name}: {clock}, correlation {rho}")
    print(f"{'x':8}{'probability':24}{'tilt':18}{'variance ratio: esscher':25}auto")
    for x, probability, factor, tilt in rows:
        auto = book.cdf(x, seed=1)
        tilted = book.cdf(x, method="esscher", n=200_000, seed=1)
        print(
            f"{x:<8}{f'{auto.value:.4g} [{probability:g}]':24}"
            f"{f'{book.optimal_tilt(x)[0]:.3f} [{tilt}]':18}"
            f"{f'{tilted.variance_ratio:.1f} [{factor}]':25}{auto.variance_ratio:.1e}"
        )
