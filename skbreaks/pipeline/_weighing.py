"""Weighing treatments of the history by their errors in validation, for series and for tables."""

import pandas as pd

from skbreaks.report._summary import show_number

AS_GIVEN = "as given"

# A weight is a treatment's error to this power. A higher one trusts a noisy validation more. It was
# chosen on the tuning halves of benchmarks/forecasts.py, and beat -5 and -10 on tables too.
_POWER = -3.0
# A weight below this share is not worth its fit.
_NEGLIGIBLE = 0.01


def weigh(errors: pd.Series, tilts: pd.Series | float = 1.0) -> pd.Series:
    """Return weights that add up to 1. A treatment whose error is NaN gets none."""
    relative = (errors + 1e-300) / (errors.min() + 1e-300)
    weights = (tilts * relative**_POWER).fillna(0.0)
    weights = weights.where(weights > _NEGLIGIBLE * weights.sum(), 0.0)
    return (weights / weights.sum()).rename("weight").rename_axis("treatment")


def weight_table(errors: pd.Series, measure: str, weights: pd.Series) -> pd.DataFrame:
    """Return the table of a summary. The first of the ``errors`` is that of the data as given."""
    columns = {
        measure: errors.map(show_number),
        f"against {AS_GIVEN}": (errors / errors.iloc[0]).map(lambda ratio: show_number(ratio, 2)),
        "weight": weights.reindex(errors.index, fill_value=0.0).map("{:.0%}".format),
    }
    return pd.DataFrame(columns).rename_axis("history").reset_index()
