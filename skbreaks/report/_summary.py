"""The summary of a fitted detector, in words and tables, as text and as HTML."""

import html
import textwrap
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from skbreaks.core._compile import Ints
from skbreaks.regression._error_model import autocorrelation
from skbreaks.report._findings import Findings

_WIDTH = 92
# From this autocorrelation of the residuals, finding no break says little. They are mere rounding
# if their squares are under this share of the series'.
_PERSISTENT, _EXACT = 0.7, 1e-20

Block: TypeAlias = str | pd.DataFrame


class Summary(str):
    """A summary: a string that a notebook shows as HTML."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def render(title: str, sections: dict[str, list[Block]]) -> Summary:
    """Lay out paragraphs and tables under their headings."""
    text, page = [title, "=" * len(title)], [f"<h3>{html.escape(title)}</h3>"]
    for heading, blocks in sections.items():
        if heading and blocks:
            text += [heading, "-" * len(heading)]
            page.append(f"<h4>{heading}</h4>")
        for block in blocks:
            if isinstance(block, str):
                text += [textwrap.fill(block, _WIDTH), ""]
                page.append(f"<p>{html.escape(block)}</p>")
            else:
                text += [block.to_string(index=False), ""]
                page.append(block.to_html(index=False, border=0))
    summary = Summary("\n".join(text).rstrip())
    # Notebooks typeset what lies between dollars, but not across elements or in these classes.
    body = "\n".join(page).replace("$", "<span>$</span>")
    summary._html = f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'
    return summary


def show_date(date: Any) -> str:
    """Write a date without a time of day that says nothing."""
    if isinstance(date, pd.Timestamp) and date == date.normalize():
        return date.strftime("%Y-%m-%d")
    return str(date)


def show_row(row: int, dates: pd.Index) -> str:
    """Write a position, with its date if that says more."""
    date = show_date(dates[row])
    return date if date == str(row) else f"{row} ({date})"


def show_rows(rows: Ints, dates: pd.Index) -> str:
    """Name the first few of some positions, in order."""
    listed = ", ".join(show_row(row, dates) for row in np.sort(rows[:6]))
    more = f" and {rows.size - 6} more" if rows.size > 6 else ""
    return f"row{'s' if rows.size > 1 else ''} {listed}{more}"


def show_p(p: float) -> str:
    """Write a p-value, as a bound where it is too small to matter."""
    return "n/a" if np.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.4f}"


def show_number(value: float, digits: int = 4) -> str:
    """Write a number briefly."""
    if np.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.{digits}g}"


def _count(n: int) -> str:
    return "1 break" if n == 1 else f"{n} breaks"


def _conclusion(found: Findings) -> str:
    points = found.change_points
    if not points.size:
        unit = np.nanmax(np.abs(found.y)) or 1.0
        known = (found.y - found.fitted)[~np.isnan(found.y - found.fitted)] / unit
        doubt = (
            "That does not prove stability: a small break, or one near either end, can be missed."
        )
        if (rho := autocorrelation(known)) > _PERSISTENT and known @ known > _EXACT * np.nansum(
            (found.y / unit) ** 2
        ):
            doubt = (
                f"But the residuals are too persistent to tell (autocorrelation {rho:.2f}): the "
                "level may have drifted or broken all the same. AutoBreaks says whether it moved."
            )
        return f"No break was found in {found.name}. {doubt}"
    starts = ", ".join(show_date(date) for date in found.dates[points[:8]])
    return (
        f"Found {_count(points.size)} in {found.name}: a new regime starts at {starts}"
        f"{', ...' if points.size > 8 else ''}. The current regime has "
        f"{len(found.dates) - points[-1]} rows; estimates and forecasts that reach back past "
        f"{show_date(found.dates[points[-1]])} mix different regimes."
    )


def _change(found: Findings, i: int) -> str:
    """Say what moved most at break ``i``, judged by its standard error."""
    if found.changes:
        return found.changes[i]
    if found.fit_is_trend:
        point = found.change_points[i]
        before = found.fitted[:point][~np.isnan(found.fitted[:point])][-1]
        return f"trend line {show_number(before)} to {show_number(found.fitted[point])}"
    kind = found.columns["kind"][i] if "kind" in found.columns else "coefficients"
    parts = []
    if kind != "variance":
        error = np.hypot(found.stderr[i], found.stderr[i + 1])
        with np.errstate(all="ignore"):
            j = int(np.nan_to_num(np.abs(found.coef[i + 1] - found.coef[i]) / error).argmax())
        term = "mean" if found.terms == ["const"] else found.terms[j]
        parts.append(
            f"{term} {show_number(found.coef[i, j])} to {show_number(found.coef[i + 1, j])}"
        )
    if kind != "coefficients":
        parts.append(f"noise sd {show_number(found.sigma[i])} to {show_number(found.sigma[i + 1])}")
    return "; ".join(parts)


def break_blocks(found: Findings) -> list[Block]:
    """Return the table of breaks and its remarks."""
    table = pd.DataFrame(found.break_columns())
    if table.empty:
        return []
    shown = {
        "row": table["iloc"],
        "last before": table["last_before"].map(show_date),
        "first after": table["first_after"].map(show_date),
    }
    remarks: list[Block] = []
    if "lower" in table:
        shown[f"{100 * (found.confidence or 0):g}% confidence interval"] = [
            f"{show_date(row.lower_date)} to {show_date(row.upper_date)}"
            + ("*" if row.clipped else "")
            for row in table.itertuples()
        ]
        clipped = " * It was cut off at the edge of the data." if table["clipped"].any() else ""
        remarks.append(f"The confidence interval is for the first date of the new regime.{clipped}")
    if "p_value" in table:
        shown["p-value"] = table["p_value"].map(show_p)
    shown["main change"] = [_change(found, i) for i in range(len(table))]
    return [pd.DataFrame(shown), *remarks]


def regime_blocks(found: Findings) -> list[Block]:
    """Return the table of regimes, with their coefficients."""
    table = found.regimes()
    shown = {"from": table["first"].map(show_date), "to": table["last"].map(show_date)}
    shown["rows"] = table["n_rows"]
    listed = [(j, term) for j, term in enumerate(found.terms) if term not in found.unlisted]
    for j, term in listed:
        shown["mean" if found.terms == ["const"] else f" {term}"] = [
            "n/a" if np.isnan(coef) else f"{show_number(coef)} ({show_number(error, 2)})"
            for coef, error in zip(found.coef[:, j], found.stderr[:, j], strict=True)
        ]
    shown["noise sd"] = table["sigma"].map(show_number)
    frame = pd.DataFrame(shown)
    if len(listed) > max(3, len(frame)):
        frame = frame.T.add_prefix("regime ").rename(index=str.strip).reset_index(names="")
    return [frame, "Standard errors are in brackets."]


def blocks_of_tests(found: Findings) -> list[Block]:
    """Return the hypotheses and the table of tests."""
    rows = [
        {
            "test": test.name,
            "statistic": f"{test.statistic:.2f}" if test.statistic < 1e6 else ">1e6",
            "critical value": f"{test.critical_value:.2f}",
            "level": f"{100 * test.level:.3g}%",
            "p-value": show_p(test.p_value),
            "H0": "rejected" if test.reject else "not rejected",
        }
        for test in found.tests
    ]
    return [found.hypotheses, pd.DataFrame(rows)] if rows else []


def data_note(found: Findings) -> str:
    """Say what the findings were drawn from."""
    span = f"{show_date(found.dates[0])} to {show_date(found.dates[-1])}"
    dropped = ""
    if found.outliers:
        dropped = f" Left out as outliers: {show_rows(np.array(found.outliers), found.dates)}."
    return f"Data: {len(found.dates)} rows, {span}. {found.model}{dropped}"


def lead(found: Findings) -> list[Block]:
    """Return the conclusion, and what it was drawn from."""
    return [found.conclusion or _conclusion(found), data_note(found)]


def summarise(found: Findings) -> Summary:
    """Return the conclusion, then the breaks, regimes, tests and cautions behind it."""
    sections: dict[str, list[Block]] = {
        "": lead(found),
        "Breaks": break_blocks(found),
        "Regimes": regime_blocks(found),
        "Tests": blocks_of_tests(found),
        "Take care": list(found.notes),
    }
    return render(f"{found.method}: {found.name}", sections)
