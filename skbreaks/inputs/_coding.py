"""Any table's columns as floats and categories, which is what gradient boosting takes."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.base import BaseEstimator, TransformerMixin

from skbreaks.dates._reading import holds_dates
from skbreaks.inputs._dated_table import as_frame

# Histogram gradient boosting takes no more categories. Rarer ones count as missing.
_MOST_CATEGORIES = 255
# Whether a column holds dates is judged from so many of its first values.
_SAMPLE = 100


def _is_number(column: pd.Series) -> bool:
    if column.dtype == object:
        return types.infer_dtype(column) in (
            "integer",
            "floating",
            "mixed-integer-float",
            "decimal",
        )
    return types.is_numeric_dtype(column.dtype) or column.dtype.kind == "m"


def _as_floats(column: pd.Series) -> Any:
    column = column.dt.total_seconds() if column.dtype.kind == "m" else column
    values = column.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values


def _hashable(column: pd.Series) -> pd.Series:
    return column.map(str, na_action="ignore") if column.dtype == object else column


class TableCoder(TransformerMixin, BaseEstimator):
    """Keeps numbers, and makes a category of any text. Dates and empty columns are left out."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn which columns are categories, and their commonest values."""
        self.categories_: dict[Any, pd.Index | None] = {}
        for name, column in as_frame(X).items():
            known = column[column.notna().to_numpy()] if column.hasnans else column
            if known.empty or holds_dates(known.iloc[:_SAMPLE]):
                continue
            if _is_number(column):
                self.categories_[name] = None
            else:
                counts = _hashable(known).value_counts()
                common = counts.index[counts > 0][:_MOST_CATEGORIES]
                self.categories_[name] = pd.Index(sorted(common, key=str), dtype=object)
        return self

    def coded(self, X: Any) -> dict[Any, Any]:
        """Return each column by its name: floats, or a categorical of the places of its values."""
        frame, columns = as_frame(X), {}
        for name, categories in self.categories_.items():
            if categories is None:
                columns[name] = _as_floats(frame[name])
            else:
                codes, values = pd.factorize(_hashable(frame[name]))
                places = np.append(categories.get_indexer(np.asarray(values, object)), -1)
                columns[name] = pd.Categorical.from_codes(places[codes], range(len(categories)))
        return columns

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a frame of the coded columns; of a constant, if there is none."""
        columns = list(self.coded(X).values()) or [np.zeros(len(X))]
        return pd.DataFrame({f"x{j}": own for j, own in enumerate(columns)}, copy=False)
