"""The newest rows move an old break's evidence little, and show a new break in full."""

import numpy as np
import pytest

from skbreaks import AutoBreaks
from tests.designs import ar

ROWS = np.arange(120)


def test_one_more_row_hardly_moves_the_evidence_for_an_old_break():
    moves = []
    for seed in range(10):
        y = 1.2 * (ROWS >= 50) + np.random.default_rng(seed).normal(size=120)
        fits = (AutoBreaks().fit(np.append(y, last)) for last in (-0.8, 3.2))
        moves.append(np.ptp([fit.tests_["statistic"].iloc[0] for fit in fits]))
    # If that row counted in full, the two would differ by about 2.
    assert np.median(moves) < 0.6


@pytest.mark.parametrize(("rows", "size", "rho"), [(2, 7, 0.0), (6, 3, 0.0), (4, 9, 1.0)])
def test_a_new_break_is_found_at_its_row_and_lends_no_evidence_to_old_dates(rows, size, rho):
    series = (
        ar(np.random.default_rng(seed), 120, rho) + size * (120 - rows <= ROWS)
        for seed in range(10)
    )
    right = [AutoBreaks().fit(y).change_points_.tolist() == [120 - rows] for y in series]
    assert sum(right) >= 8


def test_the_p_value_of_a_new_break_does_not_depend_on_alpha():
    y = np.random.default_rng(0).normal(size=120) + 3 * (ROWS >= 114)
    fits = [AutoBreaks(alpha).fit(y) for alpha in (0.01, 0.05, 0.6)]
    assert len({fit.breaks_["p_value"].iloc[-1] for fit in fits}) == 1
