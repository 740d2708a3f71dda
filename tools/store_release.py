"""Store a fitted estimator of each class, and its answers: python -m tools.store_release

Run it with mlforecast at the lowest declared versions: newer libraries open what older ones stored.
"""

import json
import pickle

from sklearn.linear_model import LogisticRegression, Ridge
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster

import skbreaks
from skbreaks.mlforecast import BreakTransform
from tests.stored_answers import LONG, answers, stored_fit
from tests.support import EVERY_DETECTOR, PUBLIC, ROOT, make

# The default of these is boosted trees, which only the same version of scikit-learn opens.
LINEAR = {skbreaks.AutoBreakRegressor: Ridge(), skbreaks.AutoBreakClassifier: LogisticRegression()}

if __name__ == "__main__":
    release = ".".join(skbreaks.__version__.split(".")[:2])
    fitted = {}
    for cls in (cls for cls in PUBLIC if hasattr(cls, "fit")):
        wraps = {"forecaster": NaiveForecaster("mean")} if issubclass(cls, BaseForecaster) else {}
        wraps |= {"estimator": LINEAR[cls]} if cls in LINEAR else {}
        fitted[cls.__name__] = stored_fit(make(cls) if cls in EVERY_DETECTOR else cls(**wraps))
    with (ROOT / f"tests/data/fitted-{release}.pickle").open("xb") as file:
        pickle.dump(fitted, file)
    with (ROOT / f"tests/data/answers-{release}.json").open("x") as file:
        json.dump({name: answers(model).tolist() for name, model in fitted.items()}, file)
    transform = BreakTransform()
    transform.set_column_names(*LONG.columns)
    adjusted = transform.fit_transform(LONG)["y"].tolist()
    with (ROOT / f"tests/data/transform-{release}.pickle").open("xb") as file:
        pickle.dump((transform, adjusted), file)
