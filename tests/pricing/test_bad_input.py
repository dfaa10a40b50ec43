import numpy as np
import pytest

import fartail as ft

VG = ft.VarianceGamma(0.2, 1.0, -0.2)
PAIR = ft.BlackScholes([0.2, 0.3])
PUT = ft.European(1.0, 1.0, "put")
NAMES = vars(ft) | {"VG": VG, "PAIR": PAIR, "PUT": PUT, "np": np, "nan": np.nan, "inf": np.inf}

BAD_VALUES = {
    "BlackScholes(nan)": "sigma must be positive and finite, got nan",
    "BlackScholes([0.2, -0.1])": "sigma must be positive.*-0.1 at index 1",
    "BlackScholes([])": "sigma must hold at least one",
    "BlackScholes(1e200)": "sigma is .* outside the supported range",
    "BlackScholes([[0.2]])": "sigma must be a number or a sequence",
    "BlackScholes([0.2] * 6000)": "at most 5000 assets",
    "BlackScholes(np.ma.array([0.2, 0.3], mask=[0, 1]))": "sigma has masked entries",
    "BlackScholes(0.2, [[1, 0.5], [0.4, 1]])": "corr must be symmetric",
    "BlackScholes(0.2, [[0.04, 0.01], [0.01, 0.04]])": "corr must have ones on its diagonal",
    "BlackScholes(0.2, [[1, 2], [2, 1]])": r"corr must have entries in \[-1, 1\]",
    "BlackScholes(0.2, [[1, nan], [nan, 1]])": "corr must have entries.*nan",
    "BlackScholes(0.2, [[1, 0.5], [0.5]])": "corr must have rows of equal length",
    "BlackScholes([0.2] * 3, -0.6)": "corr must be positive semidefinite",
    "BlackScholes([0.2] * 3, np.eye(2))": "corr must be 3 by 3",
    "BlackScholes(0.2, 0.5)": "corr is one number",
    "VarianceGamma(0.2, -1, 0)": "nu must be positive",
    "VarianceGamma(0.2, 1, inf)": "theta must be finite",
    "VarianceGamma([0.2] * 3, 1, [0, 0])": "theta has 2 values for 3 assets",
    "VarianceGamma([0.2, 0.5], 2, 0.4)": "no martingale drift.*asset 1",
    "NormalInverseGaussian(0.5, 1, 0.4)": "no martingale drift",
    "NormalInverseGaussian.from_alpha_beta(3, -4, 1)": "beta must lie in",
    "Merton(0.2, -1, 0, 0.1)": "intensity must be non-negative",
    "Merton(0.2, 1, 0, -0.1)": "jump_std must be non-negative",
    "Merton(0.2, 1, 900, 0.1)": "no martingale drift",
    "Kou(0.2, 1, 1.5, 10, 5)": r"p_up must lie in \[0, 1\]",
    "Kou(0.2, 1, 0.5, 1, 5)": "no martingale drift.*eta_up > 1",
    "CGMY(1, 5, 8, 2)": "Y must be below 2",
    "CGMY(1, 5, 0.9, 0.5)": "no martingale drift.*M > 1",
    "Asian(1, 1, 'put', 4, average='harmonic')": "average must be one of",
    "Barrier(1, 1, 'put', 4, 0, 'down-and-in')": "barrier must be positive",
    "Barrier(1, 1, 'put', 4, 0.5, 'down')": "knock must be one of 'down-and-in'",
    "price(PAIR, PUT, method='fourier')": "use one of 'auto', 'plain', 'esscher'$",
    "price(VG, Payoff(lambda S: S, 1))": "function must return one payoff per path",
    "price(VG, Payoff(lambda S: S[:, 0, 0] * nan, 1))": "function must return finite payoffs",
    "greeks(BlackScholes([0.2] * 300), PUT)": "too large for Greeks",
    "implied_vol(1.2, 1, 1, 'call')": "no-arbitrage bounds",
    "implied_vol(nan, 1, 1, 'call')": "price must be non-negative",
    "implied_vol([0.1, 0.2], [1, 1, 1], 1, 'call')": r"disagree: price \(2,\), strike \(3,\)",
    "implied_vol(0.1, 1, 1, ['call', 'cal'])": "kind must be one of",
    "calibrate(Kou, [0.1, 0.05], [1, 1.1], 1, 'call')": "2 quotes, too few for 5 parameters",
    "calibrate(BlackScholes, [0.1, nan], [1, 1.1], 1, 'call')": "prices must be non-negative",
    "European(-1, 1, 'put')": "strike must be positive",
    "European([1, nan], 1, 'put')": "strike must be positive.*index 1",
    "European(1, 0, 'put')": "maturity must be positive",
    "European(1, 1, 'straddle')": "kind must be one of 'put', 'call'",
    "European(1, 1, 'put', [1, -1])": "weights must be non-negative",
    "European(1, 1, 'put', [0, 0])": "weights must not all be 0",
    "European(1, 1, 'put', [])": "weights must not be empty",
    "Asian(1, 1, 'put', 0)": "fixings must lie between",
    "Asian(1, 1, 'put', 0.5)": "fixings must be a whole number",
    "Asian(1, 1, 'put', 10**9)": "fixings must be a count between",
    "Asian(1, 1, 'put', [])": "fixings must hold at least one",
    "Asian(1, 1, 'put', [0.5, 0.5])": "fixings must increase",
    "Asian(1, 1, 'put', [-0.1, 0.5])": "fixings must be non-negative",
    "Asian(1, 1, 'put', [0.5, 1.5])": "fixings must not pass the maturity",
    "price(VG, PUT, spot=0)": "spot must be positive",
    "price(VG, PUT, spot=[1, 2])": "spot has 2 values for 1 assets",
    "price(VG, PUT, rate=nan)": "rate must be finite",
    "price(VG, PUT, rate=[0.1, 0.2])": "rate must be a number",
    "price(PAIR, PUT, dividend=[0, 0, 0])": "dividend has 3 values for 2 assets",
    "price(PAIR, European(1, 1, 'put', [1]))": "weights has 1 values for 2 assets",
    "price(PAIR, PUT, spot=[1])": "spot has 1 values for 2 assets",
    "price(PAIR, Asian(1, 1, 'put', 10**6))": "a path holds at most",
    "VG.cumulant(nan)": "u must be finite",
    "PAIR.cumulant([1, 2, 3])": "u must have 2 values",
    "VG.simulate([1, 0.5], 10)": "times must increase",
    "VG.simulate([1], -1)": "n must lie",
    "VG.simulate(np.arange(1, 1000), 10**12)": "n is too large.*memory",
    "VG.simulate([0.5, 1], 10, tilt=[[1], [2], [3]])": "tilt must be 2 by 1",
    "VG.simulate([0.5, 1], 10, tilt=[1, -4])": "tilt on step 1 lies outside",
    "VG.simulate([1], 10, tilt=nan)": "tilt must be finite",
}
BAD_TYPES = {
    "BlackScholes('0.2')": "sigma must hold real numbers",
    "BlackScholes(None)": "sigma must hold real numbers",
    "VG.cumulant(1j)": "u must hold real numbers",
    "European(1, 1, 1)": "kind must be a string",
    "Payoff(3, 1)": "function must be callable",
    "calibrate(VG, 0.1, 1, 1, 'call')": "model_class must be one of",
    "price(PUT, VG)": "model must be a fartail model",
    "optimal_tilt(VG, 1.0)": "option must be a fartail option",
}


@pytest.mark.parametrize("call", BAD_VALUES | BAD_TYPES)
def test_the_error_names_the_argument_and_the_cause(call):
    error = ValueError if call in BAD_VALUES else TypeError
    with pytest.raises(error, match=(BAD_VALUES | BAD_TYPES)[call]):
        eval(call, NAMES)
