"""Watch a deployed scikit-learn classifier's errors, and refit it after each alarm."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from skbreaks import BreakMonitor

# What decides the class changes at rows 2,500 and 4,500.
rng, rows = np.random.default_rng(0), np.arange(6000)
X = rng.normal(size=(6000, 3))
weights = np.array([[4.0, 4.0, 0.0], [4.0, -1.0, 3.0], [-2.0, -1.0, 5.0]])
y = (
    np.sum(X * weights[np.searchsorted([2500, 4500], rows, "right")], axis=1)
    + rng.logistic(size=6000)
    > 0
)


def errors(model, start, stop):
    return 1.0 * (model.predict(X[start:stop]) != y[start:stop])


def deploy(start, stop):
    """Train on half of the rows. The errors on the other half are the monitor's history."""
    middle = (start + stop) // 2
    model = LogisticRegression().fit(X[start:middle], y[start:middle])
    return (
        model,
        BreakMonitor(direction="up", horizon=5000).fit(errors(model, middle, stop)),
        middle,
    )


first, monitor, offset = deploy(0, 1200)
model, began = first, None
for row in range(1200, 6000, 50):
    if began is None and monitor.update(errors(model, row, row + 50)).alarm_:
        alarm, alarmed = monitor.alarms_.iloc[-1], monitor
        began = offset + alarm["change_point"]
        print(
            f"At row {offset + alarm['alarm_at']} the error rate was up "
            f"{100 * alarm['size']:.0f} points, probably since row {began}."
        )
    elif began is not None and row - began >= 600:  # The new regime now has rows enough.
        model, monitor, offset = deploy(began, row + 50)
        print(f"At row {row + 50} the model was refitted on the rows from {began}.")
        began = None

for name, fitted in ("first", first), ("refitted", model):
    rate = errors(fitted, 5500, 6000).mean()
    print(f"Error rate of the {name} model in the last 500 rows: {rate:.0%}")
alarmed.plot().figure.savefig("watch_a_model.png")
