"""Draw the manual's plots again: python docs/make_images.py."""

from pathlib import Path

import numpy as np

import skbreaks
from skbreaks import datasets

rate = datasets.load_real_interest_rate()
growth = 400 * np.log(datasets.load_us_macro()["realgdp"]).diff().dropna()
gnp = np.log(datasets.load_nelson_plosser()["gnp.r"].dropna())

FITS = {
    "auto": skbreaks.AutoBreaks().fit(datasets.load_nile()),
    "bai-perron": skbreaks.BaiPerron().fit(rate),
    "smooth-transition": skbreaks.SmoothTransitionBreaks(lags="bic").fit(rate),
    "bootstrap": skbreaks.BootstrapBreaks(random_state=0).fit(datasets.load_nile()),
    "joint": skbreaks.JointBreaks(max_coef_breaks=3).fit(rate),
    "variance": skbreaks.VarianceBreaks(lags=1).fit(growth),
    "unit-root": skbreaks.BreakUnitRoot().fit(gnp),
}
for name, fit in FITS.items():
    fit.plot().figure.savefig(Path(__file__).parent / "images" / f"{name}.png", dpi=80)
