"""Draw the manual's plots again: python -m tools.make_images"""

from pathlib import Path

import numpy as np
import pandas as pd

import skbreaks
from skbreaks import datasets

rate = datasets.load_real_interest_rate()
growth = 400 * np.log(datasets.load_us_macro()["realgdp"]).diff().dropna()
gnp = np.log(datasets.load_nelson_plosser()["gnp.r"].dropna())

stream, _ = datasets.make_breaks(460, [400], means=[0, 2], ar=0.5, random_state=0)
rng = np.random.default_rng(0)
sales = pd.DataFrame(rng.normal(size=(100, 50)), pd.period_range("2015-01", periods=100, freq="M"))
sales.iloc[62:] += rng.choice([-0.8, 0.0, 0.8], 50)

FITS = {
    "stability": skbreaks.StabilityTest().fit(datasets.load_nile()),
    "monitor": skbreaks.BreakMonitor(horizon=1000).fit(stream[:200]).update(stream[200:]),
    "common": skbreaks.CommonBreaks().fit(sales),
    "auto": skbreaks.AutoBreaks().fit(datasets.load_nile()),
    "real-rate": skbreaks.AutoBreaks().fit(rate),
    "bai-perron": skbreaks.BaiPerron().fit(rate),
    "smooth-transition": skbreaks.SmoothTransitionBreaks(lags="bic").fit(rate),
    "bootstrap": skbreaks.BootstrapBreaks(random_state=0).fit(datasets.load_nile()),
    "joint": skbreaks.JointBreaks(max_coef_breaks=3).fit(rate),
    "variance": skbreaks.VarianceBreaks(lags=1).fit(growth),
    "unit-root": skbreaks.BreakUnitRoot().fit(gnp),
}
for name, fit in FITS.items():
    fit.plot().figure.savefig(Path(__file__).parents[1] / "docs/images" / f"{name}.png", dpi=80)
