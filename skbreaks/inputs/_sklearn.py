"""Features as scikit-learn takes them, with their bad values located."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from skbreaks.inputs._columns import locate, read_numbers

# Text like this is a number, or meant for one.
_NUMBER = r"\W*\d[\W\de]*"


def holds_labels(column: pd.Series) -> bool:
    """Tell a column of text or of categories from one that is mostly numbers, however spelt."""
    if column.dtype.kind != "O":
        return False
    values = pd.Series(column.dropna().unique()).astype(object)
    return (
        bool(values.size)
        and values.map(type).isin([str]).any()
        and values.astype(str).str.fullmatch(_NUMBER).mean() <= 0.5
    )


def _where(data: Any, prefix: str, allow_nan: bool) -> str:
    """Name the first value that is no finite number; nothing if there is none."""
    if not isinstance(data, pd.Series | pd.DataFrame | np.ndarray | list) or np.ndim(data) not in (
        1,
        2,
    ):
        return ""
    for name, column in pd.DataFrame(data).items():
        name = name if isinstance(name, str) else f"{prefix}{name if prefix == 'x' else ''}"
        try:
            values = read_numbers(name, column)
        except ValueError as error:
            return f"{error} "
        if (bad := np.isinf(values) if allow_nan else ~np.isfinite(values)).any():
            return f"{locate(name, column, bad)}. Fill it in, or drop that row. "
    return ""


def validated(estimator: Any, X: Any, y: Any = "no_validation", **options: Any) -> Any:
    """Run scikit-learn's validation, and add the row and column to its complaint."""
    if not isinstance(y, str):
        options |= {"y_numeric": True, "ensure_min_samples": 2}
    try:
        return validate_data(estimator, X, y, dtype=np.float64, **options)
    except ValueError as error:
        where = _where(X, "x", "ensure_all_finite" in options) or _where(y, "y", False)
        if not where:
            raise
        raise ValueError(f"{where}{str(error).splitlines()[0]}") from error
