"""The state space form of the model, and the algebra of its five states.

The states are the level, the slope, a transient, the ARMA(2, 1) error and its carry-over. The
transient is the height of an episode, or the rate of a ramp. An intervention is a normal shock to
one of the first three. So the likelihood has its size integrated out, and takes the same time for
any number of them. Vectors and matrices are tuples, which the compiler keeps in registers.
"""

from skbreaks.core._compile import Floats, inlined, kernel, leaf
from skbreaks.detectors.auto.kalman._shapes import (
    BURST,
    RAMP,
    SLOPE_VARIANCE,
    VARIANCE,
    course_in,
    first_transient,
    share_kept,
)

Vector = tuple[float, float, float, float, float]
Matrix = tuple[Vector, Vector, Vector, Vector, Vector]
# The steps since the last row, the share of the transient that is kept, the share of that which
# is added to the level at each step, and the two autoregressive coefficients.
Transition = tuple[float, float, float, float, float]

# The columns of the data. A value is known to lie from BELOW under it to ABOVE over it, which are
# 0 if it is exact. LOG_WIDTH turns the probability of such a range into a density. A row's
# terms in the deviance are multiplied by its WEIGHT, which leaves the predictions as they are.
VALUE, BELOW, ABOVE, LOG_WIDTH, GAP, VOLATILITY, WEIGHT = range(7)
# The columns of a plan, which is the interventions row by row: the variances of the three shocks,
# the share of the transient that is kept, and whether it is a rate.
_LEVEL_SHOCK, _SLOPE_SHOCK, _TRANSIENT_SHOCK, _KEPT, _IS_RATE = range(5)
# The parameters: those of `Errors`; the prior of the first level, and the squared distance from it
# within which the first rows are usual; and the bounds on the noise.
PARTIAL_1, PARTIAL_2, MA, DRIFT, SLOPE_DRIFT, NOISE, TAILS, OUTLIER_RATE, TREND = range(9)
FIRST_LEVEL, FIRST_VARIANCE, FIRST_SPREAD, LEAST_NOISE, MOST_NOISE = range(9, 14)

# Under Student's innovations the filter grows surer of a new level than it should, and then takes
# the rows that disagree for outliers. So a level without a drift gets back up to this share of the
# variance that a row takes from it. That doubles its variance, as t(4) doubles its squared scale.
_UNSETTLED = 0.5

# A matrix on the two states of the errors, by rows.
Square = tuple[float, float, float, float]


@inlined
def inner(a: Vector, b: Vector) -> float:
    """Return the inner product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@inlined
def plus(a: Vector, c: float, b: Vector) -> Vector:
    """Return ``a + c b``."""
    return a[0] + c * b[0], a[1] + c * b[1], a[2] + c * b[2], a[3] + c * b[3], a[4] + c * b[4]


@inlined
def times(m: Matrix, v: Vector) -> Vector:
    """Return ``m v``."""
    return inner(m[0], v), inner(m[1], v), inner(m[2], v), inner(m[3], v), inner(m[4], v)


@inlined
def plus_outer(m: Matrix, c: float, a: Vector, b: Vector) -> Matrix:
    """Return ``m + c a b'``."""
    return (
        plus(m[0], c * a[0], b),
        plus(m[1], c * a[1], b),
        plus(m[2], c * a[2], b),
        plus(m[3], c * a[3], b),
        plus(m[4], c * a[4], b),
    )


@inlined
def column(m: Matrix, j: int) -> Vector:
    """Return a column."""
    return m[0][j], m[1][j], m[2][j], m[3][j], m[4][j]


@inlined
def symmetric(m: Matrix) -> Matrix:
    """Mirror the upper triangle, so that the lower is never computed."""
    a, b, c, d, e = m
    return (
        a,
        (a[1], b[1], b[2], b[3], b[4]),
        (a[2], b[2], c[2], c[3], c[4]),
        (a[3], b[3], c[3], d[3], d[4]),
        (a[4], b[4], c[4], d[4], e[4]),
    )


@inlined
def load(row: Floats, at: int) -> Vector:
    """Read a vector from an array."""
    a, b, c, d, e = row[at], row[at + 1], row[at + 2], row[at + 3], row[at + 4]
    return float(a), float(b), float(c), float(d), float(e)


@inlined
def store(row: Floats, at: int, v: Vector) -> None:
    """Write a vector to an array."""
    row[at], row[at + 1], row[at + 2], row[at + 3], row[at + 4] = v


@inlined
def load_moments(row: Floats) -> tuple[Vector, Matrix]:
    """Read a vector and a matrix from the first 30 places of an array."""
    return load(row, 0), (load(row, 5), load(row, 10), load(row, 15), load(row, 20), load(row, 25))


@inlined
def store_moments(row: Floats, v: Vector, m: Matrix) -> None:
    """Write what `load_moments` reads."""
    store(row, 0, v)
    store(row, 5, m[0])
    store(row, 10, m[1])
    store(row, 15, m[2])
    store(row, 20, m[3])
    store(row, 25, m[4])


@inlined
def advance(v: Vector, move: Transition) -> Vector:
    """Return ``T v``, with one step of the errors."""
    gap, kept, fed, f1, f2 = move
    return v[0] + gap * (v[1] + fed * v[2]), v[1], kept * v[2], f1 * v[3] + v[4], f2 * v[3]


@inlined
def retreat(v: Vector, move: Transition) -> Vector:
    """Return ``T' v``."""
    gap, kept, fed, f1, f2 = move
    return v[0], v[1] + gap * v[0], kept * v[2] + gap * fed * v[0], f1 * v[3] + f2 * v[4], v[3]


@inlined
def _advance_columns(m: Matrix, move: Transition) -> Matrix:
    return (
        advance(column(m, 0), move),
        advance(column(m, 1), move),
        advance(column(m, 2), move),
        advance(column(m, 3), move),
        advance(column(m, 4), move),
    )


@inlined
def _retreat_columns(m: Matrix, move: Transition) -> Matrix:
    return (
        retreat(column(m, 0), move),
        retreat(column(m, 1), move),
        retreat(column(m, 2), move),
        retreat(column(m, 3), move),
        retreat(column(m, 4), move),
    )


@inlined
def retreat_matrix(m: Matrix, move: Transition) -> Matrix:
    """Return ``T' m T``."""
    return symmetric(_retreat_columns(_retreat_columns(m, move), move))


@inlined
def transition(data: Floats, plan: Floats, parameters: Floats, t: int) -> Transition:
    """Return the move into row ``t``."""
    first, f2, kept = (
        float(parameters[PARTIAL_1]),
        float(parameters[PARTIAL_2]),
        float(plan[t, _KEPT]),
    )
    return float(data[t, GAP]), kept, kept * float(plan[t, _IS_RATE]), first * (1.0 - f2), f2


@inlined
def _product(a: Square, b: Square) -> Square:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def transposed(a: Square) -> Square:
    """Return the transpose."""
    return a[0], a[2], a[1], a[3]


@inlined
def _then(spread: Square, power: Square, added: Square) -> Square:
    """Return a covariance after a move by ``power`` that adds its own."""
    moved = _product(_product(power, spread), transposed(power))
    return moved[0] + added[0], moved[1] + added[1], moved[2] + added[2], moved[3] + added[3]


@inlined
def skips(move: Transition) -> bool:
    """Tell whether the errors take further steps before a row, which no row shows."""
    return move[0] >= 1.5


@leaf
def absent_steps(move: Transition, ma: float) -> tuple[Square, Square]:
    """Return the move of the errors in those steps, and the covariance that they add.

    By repeated squaring, a gap takes time in the logarithm of its length.
    """
    count = int(move[0] - 0.5)
    total, spread = (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)
    power, added = (move[3], 1.0, move[4], 0.0), (1.0, ma, ma, ma * ma)
    while count:
        if count % 2:
            total, spread = _product(power, total), _then(spread, power, added)
        power, added, count = _product(power, power), _then(added, power, added), count // 2
    return total, spread


@inlined
def on_errors(a: Square, v: Vector) -> Vector:
    """Return a vector with the two states of the errors multiplied by ``a``."""
    return v[0], v[1], v[2], a[0] * v[3] + a[1] * v[4], a[2] * v[3] + a[3] * v[4]


@inlined
def _on_columns(a: Square, m: Matrix) -> Matrix:
    return (
        on_errors(a, column(m, 0)),
        on_errors(a, column(m, 1)),
        on_errors(a, column(m, 2)),
        on_errors(a, column(m, 3)),
        on_errors(a, column(m, 4)),
    )


@inlined
def around_errors(a: Square, m: Matrix) -> Matrix:
    """Return ``a m a'``, likewise."""
    return _on_columns(a, _on_columns(a, m))


@inlined
def loading(plan: Floats, t: int) -> Vector:
    """Return the weights of the states in the value of row ``t``."""
    return 1.0, 0.0, 1.0 - float(plan[t, _IS_RATE]), 1.0, 0.0


@inlined
def episode_variance(plan: Floats, t: int) -> float:
    """Return the prior variance of an episode that starts at row ``t``; 0 if none does."""
    return float(plan[t, _TRANSIENT_SHOCK]) if plan[t, _IS_RATE] + plan[t, _KEPT] == 0.0 else 0.0


@inlined
def steps_at(plan: Floats, t: int) -> bool:
    """Tell whether the level steps at row ``t``."""
    return bool(plan[t, _LEVEL_SHOCK] > 0.0)


@inlined
def carry(v: Vector, move: Transition) -> Vector:
    """Move a vector of states into a row, through any gap."""
    if skips(move):
        v = on_errors(absent_steps(move, 0.0)[0], v)
    return advance(v, move)


@inlined
def predict(
    cov: Matrix, move: Transition, plan: Floats, t: int, parameters: Floats, noise: float
) -> Matrix:
    """Move the covariance into row ``t``, with its shocks but not yet its own innovation.

    The ``noise`` is this row's. The drifts do not follow it, or a loud stretch would hide any step.
    """
    if skips(move):
        power, added = absent_steps(move, parameters[MA])
        cov = around_errors(power, cov)
        cov = (
            cov[0],
            cov[1],
            cov[2],
            plus(cov[3], noise, (0.0, 0.0, 0.0, added[0], added[1])),
            plus(cov[4], noise, (0.0, 0.0, 0.0, added[2], added[3])),
        )
    cov = _advance_columns(_advance_columns(cov, move), move)
    top, drift = cov[0], parameters[DRIFT] * parameters[NOISE] * move[0]
    if parameters[TAILS] and not parameters[DRIFT] + parameters[SLOPE_DRIFT]:
        # Persistent errors let a row say less of the level.
        seen = min((1.0 - move[3] - move[4]) / (1.0 + parameters[MA]), 1.0)
        doubt = min(seen * seen * top[0], noise)
        drift += _UNSETTLED * doubt * doubt / noise
    cov = (
        (float(top[0] + drift + plan[t, _LEVEL_SHOCK]), top[1], top[2], top[3], top[4]),
        cov[1],
        cov[2],
        cov[3],
        cov[4],
    )
    bend = float(plan[t, _SLOPE_SHOCK] + parameters[SLOPE_DRIFT] * parameters[NOISE] * move[0])
    if bend + plan[t, _TRANSIENT_SHOCK] > 0.0:
        slope = move[0], 1.0, 0.0, 0.0, 0.0
        transient = (move[0] * float(plan[t, _IS_RATE]), 0.0, 1.0, 0.0, 0.0)
        cov = plus_outer(cov, bend, slope, slope)
        cov = plus_outer(cov, float(plan[t, _TRANSIENT_SHOCK]), transient, transient)
    return symmetric(cov)


@inlined
def first_moments(parameters: Floats, noise: float) -> tuple[Vector, Matrix]:
    """Return the state before the first row: a vague level and slope, and stationary errors."""
    rho, f2, ma = parameters[PARTIAL_1], parameters[PARTIAL_2], parameters[MA]
    aa = noise * (1.0 + ma * ma + 2.0 * rho * ma) / ((1.0 - rho * rho) * (1.0 - f2 * f2))
    ab = f2 * (rho * aa + noise * ma / (1.0 - f2)) + noise * ma
    return (float(parameters[FIRST_LEVEL]), 0.0, 0.0, 0.0, 0.0), (
        (float(parameters[FIRST_VARIANCE]), 0.0, 0.0, 0.0, 0.0),
        (0.0, float(parameters[TREND]), 0.0, 0.0, 0.0),
        (0.0, 0.0, 0.0, 0.0, 0.0),
        (0.0, 0.0, 0.0, float(aa), float(ab)),
        (0.0, 0.0, 0.0, float(ab), float(f2 * f2 * aa + noise * ma * ma)),
    )


@kernel
def lay_out(table: Floats, data: Floats, plan: Floats, lo: int, hi: int) -> None:
    """Write rows ``lo:hi`` of the plan of some interventions, which are in order of their start."""
    for t in range(lo, hi):
        store(plan[t], 0, (0.0, 0.0, 0.0, 0.0, 0.0))
    for row in table:
        kind, start, stop, _, _, _ = course = course_in(row)
        if kind < RAMP:
            if lo <= start < hi:
                plan[start, _LEVEL_SHOCK] = row[VARIANCE]
                plan[start, _SLOPE_SHOCK] = row[SLOPE_VARIANCE]
            continue
        # There is one transient, so each of these ends what is left of a decay before it.
        for t in range(max(start, lo), hi):
            if t >= stop and plan[t, _KEPT] == 0.0:
                break
            plan[t, _KEPT] = share_kept(course, t, data[t, GAP]) if start < t < stop else 0.0
            plan[t, _IS_RATE] = 1.0 if kind == RAMP and t < stop else 0.0
            if kind == BURST and start < t < stop:
                plan[t, _TRANSIENT_SHOCK] = row[SLOPE_VARIANCE]
        if lo <= start < hi:
            plan[start, _TRANSIENT_SHOCK] = (
                row[VARIANCE] * first_transient(course, data[:, GAP]) ** 2
            )
