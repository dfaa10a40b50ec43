"""Reproduces Tables 3.1 to 3.3 of A. Genin, Asymptotic approaches in financial risk management
(PhD thesis, 2018): puts in the variance gamma model, each from a million optimally tilted paths.

A starred figure is wrong as printed. The correct one follows it, and the table's note says why.
"""

import time
from typing import NamedTuple

import fartail as ft

PATHS = 1_000_000
ONE_ASSET = ft.VarianceGamma(sigma=0.2, nu=1.0, theta=-0.2)
THREE_ASSETS = ft.VarianceGamma(sigma=[0.2] * 3, nu=1.0, theta=-0.2, corr=0.5)


class Printed(NamedTuple):
    strike: float
    maturity: float
    price: str
    error: str
    ratio: str
    seconds: str
    tilt: str = ""


EUROPEAN = [
    Printed(0.5, 1, "0.0036521", "5.9e-06", "18.04", "25.59", "-2.84"),
    Printed(0.7, 1, "0.017559", "2.3e-05", "7.61", "25.25", "-2.565"),
    Printed(0.9, 1, "0.056557", "5.8e-05", "4.47", "24.38", "-2.237"),
    Printed(1.1, 1, "0.143786", "1.0e-04", "3.32", "25.27", "-1.879"),
    Printed(1.3, 1, "0.305516", "1.2e-04", "3.68", "27.26", "-1.535"),
    Printed(1.5, 1, "0.500944", "1.1e-04", "4.55", "22.63", "-1.25"),
    Printed(1, 0.25, "0.037874", "5.0e-05", "3.4", "24.59", "-2.768* -2.944"),
    Printed(1, 0.5, "0.060622", "6.4e-05", "3.57", "24.01", "-2.447* -2.539"),
    Printed(1, 1, "0.092327", "8.1e-05", "3.72", "24.81", "-2.059"),
    Printed(1, 2, "0.135914", "1.0e-04", "3.73", "27.06", "-1.645* -1.568"),
    Printed(1, 3, "0.168254", "1.2e-04", "3.66", "25.35", "-1.409* -1.296"),
]
BASKET = [
    Printed(3, 0.25, "0.102355* 0.102818", "1.4e-04", "3.39", "25.29"),
    Printed(3, 0.5, "0.163641", "1.7e-04", "3.57", "24.80"),
    Printed(3, 1, "0.250309", "2.2e-04", "3.72", "25.0"),
    Printed(3, 2, "0.367213", "2.8e-04", "3.77", "25.7"),
    Printed(3, 3, "0.455914", "3.2e-04", "3.71", "25.67"),
    Printed(1.5, 1, "0.00749572* 0.00761132", "1.3e-05", "21.2", "24.06"),
    Printed(2, 1, "0.0321732* 0.0324126", "4.5e-05", "9.25", "23.65"),
    Printed(2.5, 1, "0.0994115* 0.0997730", "1.1e-04", "5.33", "24.37"),
    Printed(3, 1, "0.249647", "2.2e-04", "3.71", "24.59"),
    Printed(3.5, 1, "0.545304* 0.544105", "3.2e-04", "3.29", "25.47"),
    Printed(4, 1, "1.00791* 1.00426", "3.0e-04", "4.27", "24.34"),
    Printed(4.5, 1, "1.50424* 1.50054", "2.7e-04", "5.25", "25.21"),
    Printed(1.5, 3, "0.0350413* 0.0355933", "5.4e-05", "6.33* 10.9", "24.26"),
    Printed(2, 3, "0.106674* 0.107730", "1.2e-04", "4.70* 6.41", "23.07"),
    Printed(2.5, 3, "0.242411* 0.243411", "2.1e-04", "4.23", "23.07"),
    Printed(3, 3, "0.455343* 0.456291", "3.2e-04", "3.71", "22.95"),
    Printed(3.5, 3, "0.749882", "4.6e-04", "2.91", "23.40"),
    Printed(4, 3, "1.12111", "6.0e-04", "2.41* 3.06", "22.85"),
    Printed(4.5, 3, "1.55076* 1.54864", "6.9e-04", "2.19* 3.10", "22.77"),
]
ASIAN = [
    Printed(0.5, 1, "0.0003717", "1.1e-06", "38.9", "60"),
    Printed(0.7, 1, "0.003683", "7.7e-06", "11.1", "67"),
    Printed(0.9, 1, "0.02262", "3.1e-05", "4.54", "63"),
    Printed(1.1, 1, "0.10934", "7.0e-05", "3.12", "65"),
    Printed(1.3, 1, "0.30045", "6.0e-05", "5.02* 4.36", "74"),
    Printed(1.5, 1, "0.500102", "5.1e-05", "6.90* 4.85", "62"),
]


def reproduce(title: str, model: ft.VarianceGamma, fixings: int, rows: list[Printed]) -> None:
    header = ["K", "T", "price", "thesis", "error", "thesis", "var. ratio", "thesis"]
    table = [header + ["time, s", "thesis"] + ["tilt", "thesis"] * bool(rows[0].tilt)]
    for seed, row in enumerate(rows):
        option = ft.Asian(row.strike, row.maturity, "put", fixings)
        start = time.perf_counter()
        put = ft.price(model, option, method="esscher", n=PATHS, seed=seed)
        seconds = time.perf_counter() - start
        cells = [f"{row.strike:g}", f"{row.maturity:g}", f"{put.value:.6g}", row.price]
        cells += [f"{put.stderr:.1e}", row.error, f"{put.variance_ratio:.2f}", row.ratio]
        cells += [f"{seconds:.3f}", row.seconds]
        if row.tilt:
            cells += [f"{ft.optimal_tilt(model, option)[0, 0]:.3f}", row.tilt]
        table.append(cells)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    print(f"\n{title}")
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


if __name__ == "__main__":
    print(__doc__, end="")
    reproduce("Table 3.1: European put", ONE_ASSET, 1, EUROPEAN)
    print("* Except at T = 1, the printed tilts are not the minimum of the thesis's own bound.")
    reproduce("Table 3.2: put on three assets", THREE_ASSETS, 1, BASKET)
    print("The caption gives K = 1 for the first five rows; their prices are those of K = 3.")
    print("* The printed prices are biased, as with a transposed Cholesky factor; the correct ones")
    print("  are from quadrature. The correct variance ratios are those of the optimal tilt.")
    reproduce("Table 3.3: Asian put, 100 fixings", ONE_ASSET, 100, ASIAN)
    print("The text averages over t_0 to t_99; the printed prices are those of t_1 to t_100.")
    print("* The printed ratios are those of 0.8 times the optimal tilt.")
