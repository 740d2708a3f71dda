"""How well the last regime predicts the rows that follow it."""

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms


def predict_rows(terms: Terms, coef: Floats, table: Table, history: Table) -> Floats:
    """Return the fit of one regime on rows that continue ``history``; NaN where unknown."""
    for name, seen in history.columns.items():
        if isinstance(seen, pd.Categorical):
            column = pd.Series(table.columns[name])
            unseen = column[column.notna() & ~column.isin(seen.unique())]
            if len(unseen):
                raise ValueError(
                    f"Column {name!r} has the category {unseen.iloc[0]!r} at row "
                    f"{unseen.index[0]}, which the training data lack. Merge rare categories."
                )
    # A coefficient that the regime could not identify was left out of its fit.
    return np.asarray(np.nan_to_num(coef) @ terms.evaluate(table, history)[:-1])


def mean_log_density(
    terms: Terms, coef: Floats, sigma: float, table: Table, history: Table
) -> float:
    """Return the mean Gaussian log density of the rows of ``table`` that are complete."""
    errors = table.columns[terms.target] - predict_rows(terms, coef, table, history)
    errors = errors[~np.isnan(errors)]
    if not errors.size:
        raise ValueError("X has no complete row to score. Pass rows without missing values.")
    return float(-0.5 * np.log(2.0 * np.pi) - np.log(sigma) - 0.5 * np.mean((errors / sigma) ** 2))
