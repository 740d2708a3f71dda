"""Breaks in the mean and variance of US growth rates.

This is section 6 of Zhou and Perron on a later vintage of the data, with an AR(4) for each series.
"""

import warnings

import numpy as np

from skbreaks import JointBreaks, MaxBreaksWarning
from skbreaks.datasets import load_us_macro

warnings.simplefilter("ignore", MaxBreaksWarning)  # The paper, too, stops at two of each.
macro = load_us_macro()
series = 100 * np.log(macro[["realgdp", "realcons", "realinv", "realgovt"]]).diff(4)
series["inflation"] = 100 * np.log(macro["cpi"]).diff(4).diff(4)
series["tbilrate"] = macro["tbilrate"].diff(4)

for name, y in series.loc["1960":"2001"].items():
    model = JointBreaks(lags=4, alpha=0.1, missing="drop").fit(y)
    dates = ", ".join(f"{row.last_before} ({row.kind})" for row in model.breaks_.itertuples())
    sigmas = ", ".join(f"{sigma:.2f}" for sigma in model.regimes_["sigma"])
    print(f"{name}: {dates or 'no break'}\n    noise sd by regime: {sigmas}")
