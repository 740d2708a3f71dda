"""False alarms and delays of the monitors, and the sizes of the stability tests."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from harness import Estimates, Experiment, Outcomes, arch, arma, replicate
from scipy import signal, special

from skbreaks import BreakMonitor, StabilityTest

HISTORY, HORIZON, SHIFT_AT = 200, 1000, 700
N = HISTORY + HORIZON
T = np.arange(N)
LATER = T >= SHIFT_AT


def garch(rng: np.random.Generator) -> np.ndarray:
    noise, variance = rng.standard_normal(N), 1.0
    for t in range(1, N):
        variance = 0.02 + 0.1 * noise[t - 1] ** 2 + 0.88 * variance
        noise[t] *= variance**0.5
    return noise


def regression(rng: np.random.Generator, change: float = 0.0) -> np.ndarray:
    x = np.column_stack([rng.standard_normal(N), arma(rng, N, 0.9)])
    return np.column_stack([x.sum(axis=1) + change * LATER * x[:, 0] + arma(rng, N, 0.3), x])


def seasonal(rng: np.random.Generator) -> np.ndarray:
    return 0.05 * T + 3 * np.sin(np.pi * T / 6) + 1.5 * np.cos(np.pi * T / 3) + arma(rng, N, 0.3)


STABLE = {
    "white noise": partial(arma, n=N),
    "t(3)": lambda rng: rng.standard_t(3, N),
    "AR 0.5": partial(arma, n=N, ar=0.5),
    "AR 0.9": partial(arma, n=N, ar=0.9),
    "MA 0.5": partial(arma, n=N, ma=0.5),
    "ARCH 0.5": partial(arch, base=np.full(N, 0.5), gamma=0.5),
    "Poisson 0.5": lambda rng: rng.poisson(0.5, N).astype(float),
    "trend and season": seasonal,
}
FURTHER = {
    "GARCH": garch,
    "noise triples": lambda rng: arma(rng, N) * (1 + 2 * LATER),
    "ARMA 0.9, -0.6": partial(arma, n=N, ar=0.9, ma=-0.6),
    "AR 0.9 of t(3)": lambda rng: signal.lfilter([1], [1, -0.9], rng.standard_t(3, N)),
    "random walk": lambda rng: arma(rng, N).cumsum(),
    "growth": lambda rng: np.exp(0.01 * T + 0.05 * arma(rng, N, 0.5)),
    "lognormal": lambda rng: rng.lognormal(size=N),
    "events, 5%": lambda rng: 1.0 * (rng.random(N) < 0.05),
    "two regressors": regression,
}
SHIFTED = {
    "1 in white noise": lambda rng: arma(rng, N) + LATER,
    "3 in white noise": lambda rng: arma(rng, N) + 3 * LATER,
    "2 in AR 0.5": lambda rng: arma(rng, N, 0.5) + 2 * LATER,
}


# Streams of a deployed model: 600 rows of history, and any change from the first row watched.
KNOWN, LENGTH = 600, 1600
CHANGED = np.arange(LENGTH) >= KNOWN


def errors(rng: np.random.Generator, before: float, after: float) -> np.ndarray:
    return 1.0 * (rng.random(LENGTH) < np.where(CHANGED, after, before))


def clustered(rng: np.random.Generator, share: float, rho: float) -> np.ndarray:
    latent = arma(rng, LENGTH, rho) * np.sqrt(1 - rho**2)
    return 1.0 * (latent < special.ndtri(share))


def bursts(rng: np.random.Generator) -> np.ndarray:
    """Events that start in 1% of the rows, and then go on with a chance of a half."""
    draws, y = rng.random(LENGTH), np.zeros(LENGTH)
    for t in range(1, LENGTH):
        y[t] = draws[t] < (0.5 if y[t - 1] else 0.01)
    return y


BOTH = {"watch": ["level", "variance"]}
DEPLOYED = {
    "errors, 1%": (partial(errors, before=0.01, after=0.01), {}),
    "errors, 20%": (partial(errors, before=0.2, after=0.2), {}),
    "errors in bursts": (bursts, {}),
    "errors, 5%, latent AR 0.7": (partial(clustered, share=0.05, rho=0.7), {}),
    "negative binomial, mean 5, size 2": (lambda rng: rng.negative_binomial(2, 2 / 7, LENGTH), {}),
    "negative binomial, mean 2, size 0.5": (
        lambda rng: rng.negative_binomial(0.5, 0.2, LENGTH),
        {},
    ),
    "Poisson, log mean AR 0.7": (
        lambda rng: rng.poisson(5 * np.exp(0.3 * arma(rng, LENGTH, 0.7))),
        {},
    ),
    "white noise, variance too": (partial(arma, n=LENGTH), BOTH),
    "t(5), variance too": (lambda rng: rng.standard_t(5, LENGTH), BOTH),
}
FAILING = {
    "errors, 1% to 10%": (partial(errors, before=0.01, after=0.1), {}),
    "errors, 1% to 20%": (partial(errors, before=0.01, after=0.2), {}),
    "errors, 5% to 25%": (partial(errors, before=0.05, after=0.25), {}),
    "noise triples": (lambda rng: arma(rng, LENGTH) * (1 + 2 * CHANGED), BOTH),
    "a sensor sticks": (lambda rng: arma(rng, LENGTH) * ~CHANGED, BOTH),
    "Poisson 5 stops": (lambda rng: rng.poisson(5 * ~CHANGED), {}),
    "a jump of 8 in a walk": (lambda rng: arma(rng, LENGTH).cumsum() + 8 * CHANGED, {}),
}


def ours(values: np.ndarray, history: int = HISTORY, **params: object) -> float:
    """Return the row of the alarm, or infinity."""
    data = pd.DataFrame(values, pd.period_range("1900-01", periods=len(values), freq="M"))
    monitor = BreakMonitor(horizon=len(data) - history, target=0, **params).fit(data[:history])
    return monitor.update(data[history:]).alarm_at_ or np.inf


def river(values: np.ndarray, name: str = "ADWIN", history: int = HISTORY) -> float:
    """Return the row of the first alarm after the history, for one of river's detectors."""
    from river import drift

    detector = getattr(drift.binary if name == "DDM" else drift, name)()
    for row, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected and row >= history:
            return row
    return np.inf


def median_delays(outcomes: Outcomes, shift: int = SHIFT_AT, n: int = N) -> Estimates:
    """Take the median over the streams with no alarm before the shift, and its standard error."""
    estimates = {}
    for key, rows in outcomes.items():
        delays = np.minimum(rows[rows >= shift], n) - shift + 1
        half = min(0.5 / np.sqrt(delays.size), 0.5)
        low, middle, high = np.quantile(delays, [0.5 - half, 0.5, 0.5 + half])
        estimates[key] = middle, (high - low) / 2
    return estimates


def alarms(table: str, row: str, generate: Callable, monitors: dict) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        values = generate(rng)
        rows = {(table, row, name): monitor(values) for name, monitor in monitors.items()}
        return rows if "delay" in table else {key: bool(at < np.inf) for key, at in rows.items()}

    return Experiment(table, row, draw, *[median_delays] * ("delay" in table))


def deployed(table: str, row: str, generate: Callable, params: dict) -> Experiment:
    monitors = {"ours": partial(ours, history=KNOWN, **params)}
    for name in "ADWIN", "PageHinkley", *(["DDM"] if row.startswith("errors") else []):
        monitors[name] = partial(river, name=name, history=KNOWN)
    experiment = alarms(table, row, generate, monitors)
    if "delay" not in table:
        return experiment
    return Experiment(table, row, experiment.draw, partial(median_delays, shift=KNOWN, n=LENGTH))


def restarting(rng: np.random.Generator) -> dict:
    y = arma(rng, 1400) + 3 * np.repeat(np.cumsum([0, 0, *rng.choice([-1, 1], 5)]), 200)
    count = len(BreakMonitor(restart=True).fit(y[:200]).update(y[200:]).alarms_)
    return {("restart", "five shifts of 3, 200 rows apart", "exactly five alarms"): count == 5}


def sizes(regressors: int, rho: float) -> Experiment:
    column = f"{regressors or 'no'} regressors, {f'AR {rho}' if rho else 'white'}"

    def draw(rng: np.random.Generator) -> dict:
        data = np.column_stack([arma(rng, 120, rho), rng.standard_normal((120, regressors))])
        tests = {m: StabilityTest(m, 60 if m == "chow" else None, target=0) for m in METHODS}
        return {("stability-size", m, column): t.fit(data).n_breaks_ > 0 for m, t in tests.items()}

    return Experiment("stability-size", column, draw)


METHODS = ["sup_f", "ave_f", "exp_f", "chow", "cusum", "recursive_cusum", "mosum", "nyblom"]
METHODS += ["end_of_sample"]
DEFAULT = {"multiscale": ours}
PEERS = DEFAULT | {"cusum": partial(ours, method="cusum"), "ADWIN": river}
PLAIN = {"trend": "c", "seasonal_period": None}

EXPERIMENTS = [
    *(alarms("false-alarms", row, generate, PEERS) for row, generate in STABLE.items()),
    *(alarms("delay", row, generate, PEERS) for row, generate in SHIFTED.items()),
    *(deployed("deployed-alarms", row, *case) for row, case in DEPLOYED.items()),
    *(deployed("deployed-delay", row, *case) for row, case in FAILING.items()),
    Experiment("restart", "five shifts", restarting),
    *(alarms("further", row, generate, DEFAULT) for row, generate in FURTHER.items()),
    alarms("slope-delay", "a slope doubles", partial(regression, change=1.0), DEFAULT),
    *(
        alarms(
            "levels",
            f"history {history}, horizon {horizon}",
            partial(arma, n=history + horizon),
            {
                f"{a:.0%}": partial(ours, history=history, alpha=a, **PLAIN)
                for a in (0.01, 0.05, 0.2)
            },
        )
        for history, horizon in ((30, 300), (200, 20), (500, 5000))
    ),
    *(sizes(regressors, rho) for regressors in (0, 2) for rho in (0.0, 0.5)),
]
NOTES = {
    "false-alarms": (
        "Per cent of stable monthly streams with any alarm in 1,000 rows, after 200 of history. "
        "Ours are at their defaults but for the horizon. ADWIN is river 0.27's, at its defaults, "
        "and is fed the history first."
    ),
    "delay": (
        "The median number of shifted rows seen at the alarm, for a shift 500 rows into those "
        "streams, among those with no earlier alarm. A shift is in standard deviations of the "
        "innovations."
    ),
    "deployed-alarms": (
        "Per cent of stable streams with any alarm in 1,000 rows, after 600 of history. River's "
        "detectors are at their defaults, and DDM takes only errors."
    ),
    "deployed-delay": "The median delay for a change just after that history; 1,001 is no alarm.",
    "restart": "Per cent of streams of white noise, with `restart=True` after 200 rows of history.",
    "further": "False alarms on other stable streams, with the same settings.",
    "slope-delay": "The same delay for a regression on a white and an AR 0.9 regressor.",
    "levels": "False alarms on white noise by `alpha`, with no trend or seasons looked for.",
    "stability-size": (
        "Per cent of series of 120 rows that `StabilityTest` rejects at its defaults, with white "
        "regressors. Chow's date is the middle."
    ),
}

if __name__ == "__main__":
    replicate("monitor", "Monitors and stability tests", EXPERIMENTS, 1000, NOTES)
