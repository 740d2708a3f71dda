"""Watch a deployed classifier, and refit it after each alarm."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from skbreaks import AutoBreakClassifier, BreakMonitor

# What decides the class changes at rows 2,500 and 4,500.
rng, rows = np.random.default_rng(0), np.arange(6500)
X = rng.normal(size=(rows.size, 3))
weights = np.array([[4.0, 4.0, 0.0], [4.0, -1.0, 3.0], [-2.0, -1.0, 5.0]])
score = np.sum(X * weights[np.searchsorted([2500, 4500], rows, "right")], axis=1)
y = score + rng.logistic(size=rows.size) > 0

# A new model's errors on so many rows are the monitor's history.
HELD_OUT = 400


def errors(model, start, stop):
    return 1.0 * (model.predict(X[start:stop]) != y[start:stop])


def deploy(now):
    """Train on all earlier rows. The classifier works out how much of them still holds."""
    start = now - HELD_OUT
    model = AutoBreakClassifier(LogisticRegression()).fit(X[:start], y[:start])
    monitor = BreakMonitor(direction="up", horizon=5000).fit(errors(model, start, now))
    return model, monitor, start


model, monitor, offset = deploy(1200)
began = None
for row in range(1200, 6000, 50):
    if began is None and monitor.update(errors(model, row, row + 50)).alarm_:
        alarm, alarmed = monitor.alarms_.iloc[-1], monitor
        began = offset + alarm["change_point"]
        print(
            f"At row {offset + alarm['alarm_at']} the error rate was up "
            f"{100 * alarm['size']:.0f} points, probably since row {began}."
        )
    elif began is not None and row - began >= HELD_OUT + 200:  # The new regime has rows enough.
        model, monitor, offset = deploy(row + 50)
        print(f"At row {row + 50} the model was refitted on {offset} rows.")
        began = None

print(f"\n{model.summary()}\n")
plain = LogisticRegression().fit(X[:offset], y[:offset])
for name, fitted in ("A plain refit on the same rows", plain), ("AutoBreakClassifier", model):
    print(f"{name} gets {errors(fitted, 6000, 6500).mean():.0%} of the last 500 rows wrong.")
alarmed.plot().figure.savefig("watch_a_model.png")
