import joblib
import pandas as pd
import pytest
from sktime.detection.bs import BinarySegmentation

from skbreaks import BaiPerron, detect_many
from tests.support import DETECTORS, make, over, shifted, shifted_regression

WIDE = pd.DataFrame(
    {name: shifted(at=at, seed=at) for name, at in (("c", 40), ("a", 0), ("b", 80))}
)


@over(DETECTORS)
def test_equals_one_fit_for_each_series(cls):
    found = detect_many(WIDE, make(cls))
    assert found["series"].unique().tolist() == ["c", "a", "b"]
    for name, y in WIDE.items():
        breaks, rows = make(cls).fit(y).breaks_, found[found["series"] == name]
        assert (rows["n_breaks"] == len(breaks)).all()
        assert rows.dropna(subset="iloc")[breaks.columns].to_dict("list") == breaks.to_dict("list")


def test_every_layout_and_batch_size_gives_the_same_frame():
    expected = detect_many(WIDE)
    assert expected["status"].tolist() == ["break", "no break", "break"]
    panel = pd.concat(dict(WIDE.items()))
    for data in dict(WIDE.items()), panel, panel.to_frame(), WIDE.stack().swaplevel():
        pd.testing.assert_frame_equal(detect_many(data, batch_size=2), expected)
    nested = detect_many(pd.concat({"shop": panel}))
    assert nested["series"].tolist() == [("shop", name) for name in "cab"]


def test_a_failing_series_is_reported_and_the_rest_kept():
    data = {
        "gap": shifted().where(lambda y: y.index.year != 2001),
        "short": [1, 2, 4],
        "good": shifted(),
    }
    found = detect_many(data, BaiPerron()).set_index("series")
    assert found["status"].tolist() == ["failed", "no break", "break"]
    assert "row 12" in found["error"]["gap"]
    assert "at least 14 rows" in found["warning"]["short"]
    assert found["iloc"]["good"] == 70


def test_regressions_other_detectors_and_progress(capsys):
    assert 70 in detect_many({"r": shifted_regression()}, BaiPerron(target="y"))["iloc"].tolist()
    assert not capsys.readouterr().err
    found = detect_many(WIDE, BinarySegmentation(threshold=30), progress=True)
    assert found["status"].tolist() == ["break", "no break", "break"]
    assert "3/3" in capsys.readouterr().err


def test_mistakes_that_every_series_shares_are_raised():
    with pytest.raises(ValueError, match="correction must be"):
        detect_many(WIDE, BaiPerron(correction="robust"))
    with pytest.raises(ValueError, match="a dict of series"):
        detect_many(shifted())


def test_a_backend_that_returns_everything_at_once():
    with joblib.parallel_config(backend="multiprocessing"):
        pd.testing.assert_frame_equal(detect_many(WIDE, n_jobs=2), detect_many(WIDE))
