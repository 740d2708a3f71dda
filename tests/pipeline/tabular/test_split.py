"""RegimeSplit, beside TimeSeriesSplit and on tables whose breaks are known."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score

from skbreaks import AutoBreakRegressor, BaiPerron, BreakWarning, ModelBreaks, RegimeSplit
from tests.support import by_name, orders

LINEAR = by_name(LinearRegression())
QUICK = ModelBreaks(LINEAR)
X, Y = orders((-1.0, -3.0))


def bounds(X, y, detector=QUICK, **params):
    folds = RegimeSplit(detector=detector, **params).split(X, y)
    return [(len(train), test[0], test[-1] + 1) for train, test in folds]


def test_folds_test_in_the_last_regime_and_a_gap_counts_dates():
    assert bounds(X, Y, n_splits=2) == [(1600, 1600, 1800), (1800, 1800, 2000)]
    assert bounds(X, Y, n_splits=2, gap=3) == [(1540, 1600, 1800), (1740, 1800, 2000)]


def test_with_no_change_they_are_those_of_time_series_split():
    X, y = orders()
    peer = [(len(train), test[0], test[-1] + 1) for train, test in TimeSeriesSplit(3).split(X)]
    assert bounds(X, y) == bounds(X, y, regimes="each") == peer


def test_in_a_drift_they_test_on_the_latest_rows():
    X, y = orders()
    assert bounds(X, y + X.index / 1000, n_splits=1) == [(1900, 1900, 2000)]


def test_too_short_a_regime_gives_plain_folds():
    X, y = orders(level=3.0, days=20)
    with pytest.warns(BreakWarning, match="from 2024-01-15, is too short"):
        assert bounds(X, y, n_splits=9)[0] == (40, 40, 80)


def test_each_break_starts_a_fold():
    y = Y + 2.0 * (X.index >= 600)
    assert bounds(X, y, regimes="each") == [(600, 600, 1400), (1400, 1400, 2000)]
    folds = RegimeSplit(detector=QUICK, regimes="each")
    assert len(cross_val_score(LINEAR, X, y, cv=folds)) == folds.get_n_splits(X, y) == 2
    assert len(folds.plot(X, y).lines) == 2 * 2 + 2


def test_a_detector_for_series_sees_the_mean_of_each_date():
    assert bounds(*orders(level=2.0), BaiPerron(), regimes="each") == [(1400, 1400, 2000)]


@pytest.mark.filterwarnings("ignore::skbreaks.ShortSeriesWarning")
@pytest.mark.parametrize("seed", range(20))
def test_no_date_is_split_and_no_later_row_is_trained_on(seed):
    rng = np.random.default_rng(seed)
    counts = np.ceil(rng.pareto(1.0, rng.integers(6, 12)).clip(0.1, 50)).astype(int)
    years = rng.permutation(np.repeat(np.arange(counts.size), counts))
    data, gap = pd.DataFrame({"year": years, "x": rng.normal(size=years.size)}), seed % 3
    folds = list(RegimeSplit(gap=gap, time_col="year").split(data, data["x"]))
    assert len(folds) == 3 and years[folds[-1][1]].max() == years.max()
    for train, test in folds:
        assert set(train) == set(np.flatnonzero(years < years[test].min() - gap)) != set()
        assert set(test) == set(np.flatnonzero(np.isin(years, years[test])))


def test_a_search_chooses_the_model_for_todays_regime():
    """Price has lost its effect, so the heavy penalty is now the better one."""
    X, y = orders((-2.0, 0.0))
    grid = {"ridge__alpha": [1.0, 1e6]}
    for folds, best in (RegimeSplit(detector=QUICK), 1e6), (TimeSeriesSplit(9), 1.0):
        search = GridSearchCV(by_name(Ridge()), grid, cv=folds, scoring="neg_mean_squared_error")
        assert search.fit(X, y).best_params_["ridge__alpha"] == best
    model = AutoBreakRegressor(LINEAR, detector=QUICK)
    assert cross_val_score(model, X, Y, cv=RegimeSplit(detector=QUICK)).min() > 0.8


@pytest.mark.filterwarnings("ignore::skbreaks.ShortSeriesWarning")
@pytest.mark.parametrize(
    ("rows", "y", "params", "words"),
    [
        (2000, None, {}, "Pass both X and y"),
        (60, Y[:60], {}, "need 4 dates, and there are 3"),
        (2000, Y, {"regimes": "all"}, "regimes must be"),
        (2000, Y, {"gap": -1}, "gap must be"),
    ],
)
def test_bad_input_is_named(rows, y, params, words):
    with pytest.raises(ValueError, match=words):
        bounds(X[:rows], y, **params)
