"""Loaders of the data sets that ship with the package; data/README.md has their terms."""

from pathlib import Path

import pandas as pd


def _load(name: str, quarterly: bool = False) -> pd.DataFrame:
    frame = pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv", index_col=0)
    if quarterly:
        frame.index = pd.PeriodIndex(frame.index, freq="Q")
    return frame.astype(float)


def load_real_interest_rate() -> pd.Series:
    """Load the US ex-post real interest rate in per cent, 1961Q1 to 1986Q3.

    It is the three-month Treasury bill rate less CPI inflation, as used by Bai and
    Perron (2003, Journal of Applied Econometrics 18). Taken from ``RealInt`` in the R
    package strucchange (GPL-2 or GPL-3), which has it from that journal's archive.

    Returns
    -------
    Series
        103 values on a quarterly PeriodIndex.
    """
    return _load("real_interest_rate", quarterly=True)["real_interest_rate"]


def load_nile() -> pd.Series:
    """Load the Nile's yearly discharge at Aswan in 10^8 cubic metres, 1871 to 1970.

    First analysed by Cobb (1978, Biometrika 65). Taken from statsmodels; public domain.

    Returns
    -------
    Series
        100 values, indexed by the year as an integer.
    """
    return _load("nile")["volume"]


def load_us_macro() -> pd.DataFrame:
    """Load twelve US macroeconomic series, 1959Q1 to 2009Q3.

    Compiled by Skipper Seabold from the Federal Reserve Bank of St. Louis and the
    Bureau of Labor Statistics. Taken from statsmodels' ``macrodata``; public domain.

    Returns
    -------
    DataFrame
        203 rows on a quarterly PeriodIndex: real GDP, consumption, investment,
        federal spending and disposable income (``realgdp``, ``realcons``,
        ``realinv``, ``realgovt``, ``realdpi``), ``cpi``, ``m1``, ``tbilrate``,
        ``unemp``, ``pop``, ``infl`` and ``realint``.
    """
    return _load("us_macro", quarterly=True)


def load_nelson_plosser() -> pd.DataFrame:
    """Load the fourteen yearly US series of Nelson and Plosser, 1860 to 1970.

    From Nelson and Plosser (1982, Journal of Monetary Economics 10). Taken from
    ``nporg`` in Bernhard Pfaff's R package urca (GPL-2 or later), with its names.

    Returns
    -------
    DataFrame
        111 rows indexed by the year as an integer, in levels, and NaN before a
        series starts: real, nominal and per-capita GNP (``gnp.r``, ``gnp.n``,
        ``gnp.pc``), industrial production (``ip``), employment (``emp``), unemployment
        (``ur``), the GNP deflator (``gnp.p``), ``cpi``, nominal and real wages
        (``wg.n``, ``wg.r``), money (``M``), its velocity (``vel``), the bond yield
        (``bnd``) and stock prices (``sp``).
    """
    return _load("nelson_plosser")
