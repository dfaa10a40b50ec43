"""Looks for what makes a fit wrong though it succeeds: a wrong unit, an absurd row, repeats."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._common.arguments import FloatArray
from fartail._common.data_table import DataTable
from fartail._common.errors import warn_inaccurate

_RECIPE = "Pass log returns, such as np.log(prices).diff().dropna()"
# No bill earns the first in a month, nor the second in a day, while few prices are so small.
_MOST_BILL_RETURN, _MOST_DAILY_BILL_RETURN = 0.05, 0.002
# Log returns spread less than the first in a year. Standardised ones spread between the next two.
_MOST_SPREAD, _STANDARDISED = 0.6, (0.8, 1.3)
# A column is in another unit than the rest if it spreads this many times as much.
_OTHER_UNIT = 20
# A spread leaves out what lies beyond this many median deviations.
_TRIMMING = 12
# A value is absurd if it is this many times as far out as the third farthest, since a wrong price
# spoils two returns; and if it is a sevenfold move, or has less than this chance under its tail.
_LEAST_LEAP, _ABSURD_RETURN, _ABSURD_CHANCE = 4, 2.0, 1e-3
# That tail's index is read from up to so many values, and taken to be no more than this.
_TAIL_VALUES, _LIGHTEST_INDEX = 50, 4
# A run of one value is a filled price from this many rows, and this share of them, on.
_FILLED_ROWS, _FILLED_SHARE = 20, 0.02
# Scattered repeats of this share move a fitted 1% quantile by over a tenth. From the second on,
# the likelihood has no maximum.
_MANY_REPEATS, _MOST_REPEATS = 0.15, 0.5
# Rows that repeat in every column pull on the scale once for each, so fewer do as much.
_LEAST_IDLE_ROWS = 3
# A row is the sum of the others if it is so to this share in each column, as a sheet may round it.
_TOTALS_ROUNDING = 1e-3
# Values come in steps if one gap between them is this share of their range.
_STEP = 0.25


class Repeats(NamedTuple):
    """A column's commonest value."""

    share: float
    rows: int
    words: str


def _columns(table: DataTable) -> Iterator[tuple[int, FloatArray]]:
    for index, column in enumerate(np.ascontiguousarray(table.values.T)):
        yield index, column[~np.isnan(column)]


def screen_units(returns: DataTable) -> str | None:
    """Refuses prices, and warns of what is likely in another unit than log returns.

    Returns a warning for a Portfolio, if the table may be standardised: that is valid to fit.
    """
    columns = dict(_columns(returns))
    slow = [index for index, column in columns.items() if _is_slow(column)]
    for index in slow:
        size = np.abs(columns[index]).max()
        if size > _MOST_BILL_RETURN and columns[index].min() > 0:
            raise ValueError(
                f"{returns.column(index)} looks like prices: it is positive and each row is close "
                f"to the last. {_RECIPE}"
            )
    for index in slow:
        most = _MOST_BILL_RETURN if len(slow) < len(columns) else _MOST_DAILY_BILL_RETURN
        if np.abs(columns[index]).max() > most:
            warn_inaccurate(
                f"{returns.column(index)} looks like prices or their logs, or like overlapping "
                f"periods: each row is close to the last. {_RECIPE}"
            )
            return None
    spreads = np.array([_spread(it) for it in columns.values()])
    for index, column in columns.items():
        if column.min() > 0 and abs(column.mean() - 1) < min(0.05 + spreads[index], 0.25):
            warn_inaccurate(
                f"{returns.column(index)} looks like gross returns: it is positive and near 1. "
                "Pass their logs"
            )
            return None
    return _screen_per_cent(returns, columns, spreads)


def _is_slow(column: FloatArray) -> bool:
    """Between independent returns the mean squared step is twice the variance."""
    steps = np.diff(column)
    return bool(
        steps @ steps < min(0.5, 2 - 6 / math.sqrt(len(column))) * column.var() * len(steps)
    )


def _spread(column: FloatArray) -> float:
    distances = np.abs(column - np.median(column))
    return float(np.sqrt(np.mean(np.minimum(distances, _TRIMMING * np.median(distances)) ** 2)))


def _screen_per_cent(
    returns: DataTable, columns: dict[int, FloatArray], spreads: FloatArray
) -> str | None:
    """Any scale may be meant, so this needs a sign of a market: dates, or clustered moves in
    what may be one unit, or per cent."""
    is_wide = spreads > _MOST_SPREAD
    is_dated = type(returns.index).__name__ in ("DatetimeIndex", "PeriodIndex")
    is_market = is_dated or (
        (is_wide.all() or spreads.max() < 100 * _MOST_SPREAD)
        and _clusters(columns[int(spreads.argmax())])
    )
    if not is_wide.any() or not is_market:
        return None

    def words(is_suspect: NDArray[np.bool_], unit: str) -> str:
        index = int(is_suspect.argmax())
        return (
            f"{returns.column(index)} has a deviation of {spreads[index]:.3g}, like returns in per "
            f"cent or {unit}. A Portfolio needs log returns, with 0.01 for 1%"
        )

    is_foreign = is_wide
    if is_wide.all() or spreads.max() < _OTHER_UNIT * np.median(spreads[~is_wide]):
        deviations = np.array([it.std() for it in columns.values()])
        is_foreign = is_wide & (spreads > _STANDARDISED[1])
        is_foreign |= is_wide & (deviations < _STANDARDISED[0])
        if is_foreign.mean() <= 0.5:
            return words(is_wide, "standardised") if is_wide.mean() > 0.5 else None
    warn_inaccurate(words(is_foreign, "in money"))
    return None


def _clusters(column: FloatArray) -> bool:
    """Whether large moves follow each other, by five standard errors over ten lags."""
    lags, distances = 10, np.abs(column - np.median(column))
    signs = np.where(distances > np.median(distances), 1.0, -1.0)
    signs -= signs.mean()
    total = sum(float(signs[lag:] @ signs[:-lag]) for lag in range(1, min(lags + 1, len(signs))))
    return total > 5 * math.sqrt(lags * len(signs))


def screen_outliers(returns: DataTable) -> None:
    """Warns of a row of totals, or of a value that even a heavy tail cannot explain."""
    totals = np.nansum(returns.values, axis=0)
    # In one column, chance would too often meet that share.
    rounding = _TOTALS_ROUNDING ** (1 if len(totals) > 1 else 2) * np.abs(totals)
    for row in (len(returns.values) - 1, 0):
        if np.all(np.abs(totals - 2 * returns.values[row]) < rounding):
            return warn_inaccurate(
                f"{returns.column(0)} is the sum of its other values at {returns.row(row)}, and so "
                "is every column. If that is a row of totals, remove it"
            )
    for index, column in _columns(returns):
        middle = np.median(column)
        count = min(_TAIL_VALUES, len(column) // 2)
        top = np.sort(np.partition(np.abs(column - middle), -count)[-count:])[::-1]
        if count < 5 or not top[-1] > 0 or top[0] < _LEAST_LEAP * top[2]:
            continue
        tail_index = 1 / max(float(np.log(top[2:-1] / top[-1]).mean()), 1 / _LIGHTEST_INDEX)
        chance = 2 * returns.values.shape[1] * (top[2] / top[0]) ** tail_index
        if chance < _ABSURD_CHANCE or top[2] < _MOST_SPREAD * 2 < _ABSURD_RETURN < top[0]:
            row = int(np.nanargmax(np.abs(returns.values[:, index] - middle)))
            return warn_inaccurate(
                f"{returns.column(index)} is {returns.values[row, index]:.3g} at "
                f"{returns.row(row)}, {top[0] / top[2]:.0f} times as far out as all but one other "
                "value. If that is a row of totals, a split or a wrong price, remove it"
            )


def stepped_cash(returns: DataTable) -> NDArray[np.bool_]:
    """By column: whether it is an account whose interest comes in ticks or changes now and then.

    Such steps are no draws on a clock, and would set the tails of all the other columns.
    """
    deviations = np.nanstd(returns.values, axis=0)
    found: NDArray[np.bool_] = _OTHER_UNIT * deviations < deviations.max()
    for index, column in _columns(returns):
        found[index] = found[index] and _is_stepped(column)
        if found[index]:
            warn_inaccurate(
                f"{returns.column(index)} never loses and moves in a few small steps, so it is "
                "taken for cash at its mean return"
            )
    return found


def _is_stepped(column: FloatArray) -> bool:
    if column.min() < 0 or column.max() >= _MOST_BILL_RETURN:
        return False
    widest_gap = np.diff(np.sort(column)).max()
    return bool(
        _commonest(column)[1] > _MANY_REPEATS * len(column) or widest_gap > _STEP * np.ptp(column)
    )


def _commonest(column: FloatArray) -> tuple[float, int]:
    values, counts = np.unique(column, return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def screen_repeats(returns: DataTable, has_clock: bool) -> Repeats:
    """Warns of them, or refuses. Returns the worst, which may explain a later failure."""
    worst, filled = Repeats(0.0, 0, ""), ""
    for index, column in _columns(returns):
        value, count = _commonest(column)
        share = count / len(column)
        if share > worst.share:
            words = f"{returns.column(index)} is exactly {value:g} in {share:.0%} of the rows"
            worst = Repeats(share, count, words)
        if count >= _FILLED_ROWS and value == 0 and not filled:
            run = np.diff(np.flatnonzero(np.r_[True, column != value, True])).max() - 1
            if run >= max(_FILLED_ROWS, _FILLED_SHARE * len(column)):
                filled = f"{returns.column(index)} is exactly 0 in {run} rows on end"
    if has_clock and worst.share > _MOST_REPEATS:
        raise ValueError(
            f"{worst.words}, so the likelihood has no maximum; drop it, or use longer periods"
        )
    advice = "Where prices were filled in, put nan and pass missing='marginalize'"
    if filled:
        warn_inaccurate(f"{filled}, which the fit takes for calm days. {advice}")
    idle = _idle_rows(returns)
    if idle.rows >= _LEAST_IDLE_ROWS and idle.share * returns.values.shape[1] > _MANY_REPEATS:
        if has_clock or idle.share > _MANY_REPEATS:
            warn_inaccurate(f"{idle.words}, which shrinks the fitted scale. Drop such rows")
        return idle
    if has_clock and not filled and worst.share > _MANY_REPEATS and worst.rows >= _FILLED_ROWS:
        warn_inaccurate(f"{worst.words}, which shrinks the fitted scale. {advice}")
    return worst


def without_idle_rows(returns: DataTable) -> DataTable:
    """For a clock on factors: among so many columns, even one would draw the fit onto it."""
    idle = _idle_rows(returns)
    if idle.share * returns.values.shape[1] <= _MANY_REPEATS:
        return returns
    warn_inaccurate(f"{idle.words}. The fit leaves such rows out")
    return returns._replace(
        values=np.where(_are_idle(returns.values)[:, None], np.nan, returns.values)
    )


def _are_idle(values: FloatArray) -> NDArray[np.bool_]:
    is_zero = values == 0
    return np.asarray((is_zero | np.isnan(values)).all(axis=1) & (is_zero.sum(axis=1) > 1))


def _idle_rows(returns: DataTable) -> Repeats:
    """Rows on which no price moved, where there are several prices."""
    values = returns.values
    rows = np.flatnonzero(_are_idle(values))
    if not len(rows):
        return Repeats(0.0, 0, "")
    words = (
        f"every column is exactly 0 in {len(rows)} rows, first at {returns.row(int(rows[0]))}, as "
        "on holidays with prices filled in"
    )
    return Repeats(len(rows) / len(values), len(rows), words)
