import numpy as np
import pytest
from scipy import stats

from skbreaks import BaiPerron
from skbreaks import distributions as null
from skbreaks.distributions import _store, _sup_f_tables
from skbreaks.distributions._break_date import date_error_quantile
from skbreaks.distributions._sup_f_simulator import _SEED, simulate_sup_f
from tests.support import REFERENCE, broken_design, brute_force, plain_ssr


@pytest.mark.parametrize("row", REFERENCE["critical_values_5_percent"]["rows"], ids=str)
def test_critical_values_are_near_the_published_ones(row):
    trimming, q, *published = row
    given, most = {"q": q, "trimming": trimming}, 2 if trimming == 0.25 else 5
    ours = [null.sup_f(m, **given) for m in (1, 2)] + [null.sup_f_next(m, **given) for m in (1, 2)]
    ours += [null.udmax(most, **given), null.wdmax(most, **given)]
    np.testing.assert_allclose([d.critical_value(0.05) for d in ours], published, rtol=0.03)


@pytest.mark.parametrize("alpha", [0.9999, 0.5, 0.05, 0.003, 1e-4, 1e-12])
def test_p_value_inverts_critical_value(alpha):
    for d in null.sup_f(3, q=6, trimming=0.12), null.sup_f_next(4), null.wdmax(alpha=alpha):
        assert d.p_value(d.critical_value(alpha)) == pytest.approx(alpha, rel=1e-6)


def test_p_values_fall_but_never_to_zero():
    p = np.array([null.udmax().p_value(x) for x in np.geomspace(0.01, 1e9, 300)])
    assert (np.diff(p) <= 0).all()
    assert p[0] > 0.999
    assert 0 < p[-1] < 1e-100


@pytest.mark.parametrize(("q", "x"), [(1, 25.0), (1, 50.0), (5, 45.0)])
def test_far_tail_follows_the_boundary_crossing_formula(q, x):
    # The large-deviation tail of a squared Bessel process; a finite grid lies below it.
    limit = stats.chi2.pdf(x, q) * ((x - q) * 2 * np.log(0.85 / 0.15) + 4)
    assert 0.55 < null.sup_f(q=q).p_value(x) / limit < 1.1


@pytest.mark.parametrize("q", [1, 12, 40])
def test_a_date_with_no_freedom_gives_chi_square(q):
    critical = null.sup_f(q=q, trimming=0.5).critical_value(0.05)
    assert critical == pytest.approx(stats.chi2.isf(0.05, q), rel=0.02)


def test_less_trimming_raises_critical_values_even_below_the_table():
    trimmings = [0.3, 0.22, 0.12, 0.03, 0.0101, 0.0099, 0.001, 1e-5]
    for test in null.sup_f, null.udmax, null.wdmax:
        assert (np.diff([test(2, trimming=t).critical_value(0.05) for t in trimmings]) > 0).all()


@pytest.mark.parametrize("family", ["level", "trend", "fixed_trend", "fixed_const"])
def test_simulator_equals_brute_force(family):
    n, h = 30, 5
    ones, time = np.ones((n, 1)), np.arange(1.0, n + 1)[:, None]
    z, x = {
        "level": (ones, None),
        "trend": (np.hstack([ones, time]), None),
        "fixed_trend": (ones, time),
        "fixed_const": (time, ones),
    }[family]
    draws = simulate_sup_f(family, [z.shape[1]], n, [h], 2, range(3))
    for draw, ours in enumerate(draws[:, 0, 0]):
        y = np.random.default_rng([_SEED, draw]).standard_normal(n)
        total = plain_ssr(broken_design(z, [], x), y)
        exact = [(total - brute_force(y, z, h, m, x)[0]) / m for m in (1, 2)]
        # A fixed coefficient is profiled over a grid, which costs a little.
        np.testing.assert_allclose(ours, exact, rtol=1e-4 if x is None else 0.02)


def test_beyond_the_tables_a_cell_is_simulated_once(monkeypatch, tmp_path):
    monkeypatch.setenv("SKBREAKS_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_sup_f_tables, "_DRAWS_ON_DEMAND", 150)
    first = null.sup_f(q=50, trimming=0.5).critical_value(0.5)
    assert first == pytest.approx(stats.chi2.median(50), rel=0.06)
    _sup_f_tables.cell.cache_clear()
    null.sup_f.cache_clear()
    monkeypatch.delattr(_sup_f_tables, "simulate_sup_f")
    assert null.sup_f(q=50, trimming=0.5).critical_value(0.5) == first


def test_a_cache_entry_with_any_byte_changed_is_simulated_again(monkeypatch, tmp_path):
    monkeypatch.setenv("SKBREAKS_CACHE_DIR", str(tmp_path))
    _store.cached("key", lambda: np.arange(3.0))
    (entry,) = tmp_path.iterdir()
    sound = entry.read_bytes()
    for i in range(len(sound)):
        entry.write_bytes(sound[:i] + bytes([sound[i] ^ 64]) + sound[i + 1 :])
        assert _store.cached("key", lambda: np.ones(2)).tolist() == [1, 1]


def test_a_damaged_or_unwritable_cache_is_no_error(monkeypatch, tmp_path):
    monkeypatch.setenv("SKBREAKS_CACHE_DIR", str(tmp_path))
    _store.cached("key", lambda: np.zeros(2))
    (entry,) = tmp_path.iterdir()
    entry.write_text("damaged")
    assert _store.cached("key", lambda: np.ones(2)).tolist() == [1, 1]
    monkeypatch.setenv("SKBREAKS_CACHE_DIR", str(entry))
    assert _store.cached("key", lambda: np.ones(1)).tolist() == [1]
    assert _store.cached("key", lambda: pytest.fail("simulated twice")).tolist() == [1]


@pytest.mark.parametrize(
    "given", [{"n_breaks": 6}, {"q": 0}, {"trimming": 0.7}, {"family": "ct"}], ids=str
)
def test_impossible_requests_are_refused(given):
    with pytest.raises(ValueError, match="got"):
        null.sup_f(**given)


def test_date_quantiles_match_bai():
    # Bai (1997) gives 7.7 and 11.0 for the symmetric case.
    assert date_error_quantile(0.95, 1, 1) == pytest.approx(7.7, abs=0.05)
    assert date_error_quantile(0.025, 1, 1) == pytest.approx(-11.0, abs=0.05)


@pytest.mark.parametrize("params", [{}, {"trend": "ct"}], ids=str)
@pytest.mark.slow
def test_false_alarms_are_near_the_level(params):
    rng = np.random.default_rng(0)
    model = BaiPerron(correction="none", heteroskedastic=False, **params)
    rate = np.mean([model.fit(rng.normal(size=300)).n_breaks_ > 0 for _ in range(1000)])
    assert 0.03 < rate < 0.07
