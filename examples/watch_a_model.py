"""Watch a deployed scikit-learn model's errors, and refit it after the alarm."""

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.linear_model import Ridge

from skbreaks import BreakMonitor

# Daily demand, whose errors linger. On day 700 customers become more sensitive to the price.
rng, days = np.random.default_rng(0), pd.date_range("2022-01-01", periods=1100)
X = pd.DataFrame({"price": rng.normal(10, 1, 1100), "warmth": rng.normal(0, 1, 1100)}, days)
noise = signal.lfilter([1], [1, -0.5], rng.normal(0, 2, 1100))
y = 100 - np.where(np.arange(1100) < 700, 3.0, 3.5) * X["price"] + 2 * X["warmth"] + noise


def errors(model, rows):
    return (y[rows] - model.predict(X[rows])).rename("error")


def deploy(start, stop):
    """Train on half of the rows. The errors on the other half are the monitor's history."""
    middle = (start + stop) // 2
    model = Ridge().fit(X[start:middle], y[start:middle])
    return model, BreakMonitor(horizon=730).fit(errors(model, slice(middle, stop))), middle


first, monitor, offset = deploy(0, 400)
model, began = first, None
for day in range(400, 1100, 7):
    if began is None:
        monitor.update(errors(model, slice(day, day + 7)))
        if monitor.alarm_:
            began, alarmed = offset + monitor.change_points_[0], monitor
            print(monitor.summary())
    elif day - began >= 120:  # The new regime now has rows enough.
        model, monitor, offset = deploy(began, day)
        print(f"\nOn day {day} the model was refitted on the rows from day {began}.")
        began = None

for name, fitted in ("first", first), ("refitted", model):
    miss = errors(fitted, slice(900, None)).abs().mean()
    print(f"Mean absolute error of the {name} model in the last 200 days: {miss:.2f}")
alarmed.plot().figure.savefig("watch_a_model.png")
