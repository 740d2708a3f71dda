"""Dates as people type them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.dates._clock import Clock

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_TIME = re.compile(
    r"(?:[ t,_]+|\bat )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?"
    r" *([ap])?\.?m?\.? *(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
# An offset, as ISO, PostgreSQL or Go writes it: Go adds the zone's name and a monotonic clock.
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?([+-]\d\d):?(\d\d)?(?: [A-Za-z]+| [+-]\d+)?(?: m=\S+)?$")
_TOKEN = re.compile(r"\d+|[a-z]+|[^-/.,' _]")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d.*)?")

# By the shape of a label (Y four digits, n one or two, B a month's name), the orders in which
# it can be read. Capitals are read as dates only if that puts them in order, either way.
_ORDERS = {
    "Ynn": "ymd",
    "nnY": "mdy dmy",
    "nnn": "MDY DMY YMD",
    "nBY": "dmy",
    "BnY": "mdy",
    "YBn": "ymd",
    "nBn": "dmy",
    "Bnn": "mdy",
    "BY": "my",
    "YB": "ym",
    "Bn": "MY",
    "nY": "my",
    "Yn": "ym",
    "Ymn": "y.m",
    "Yqn": "y.q",
    "qnY": ".qy",
    "nqY": "q.y",
    "Ywn": "y.w",
    "Y": "Y",
}
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(?:(\d\d)(?:[t_ ]?(\d\d)(\d\d)(\d\d)?)?)?")

# One order of day and month wins if it fills its grid this much better. Judged: a lower factor
# asks the caller less often, and guesses wrong more often.
_MORE_REGULAR = 1.5
# Offsets that change with summer time are read in the first of these zones that has them.
_ZONES = (
    "Europe/London Europe/Berlin Europe/Athens America/New_York America/Chicago America/Denver "
    "America/Los_Angeles America/Anchorage America/Halifax America/Santiago America/Sao_Paulo "
    "Australia/Sydney Australia/Adelaide Pacific/Auckland Asia/Jerusalem Africa/Cairo"
)


@dataclass(frozen=True, eq=False)
class Reading:
    """Labels as dates, with NaT for any that is none, and the order of their parts."""

    dates: pd.Index
    order: str
    stamps: Any = None
    """If a few dates repeat, a number for each distinct one. A repeat has the date before it."""


def _split(label: object) -> tuple[str, list[int], str]:
    """Return a label's shape, its numbers, and its time of day in ISO form."""
    text, time = " ".join(str(label).lower().split()), ""
    if match := _COMPACT.fullmatch(text):
        text = " ".join(filter(None, match.groups()[:3]))
        text += f" {match[4]}:{match[5]}:{match[6] or '00'}" if match[4] else ""
    if match := _TIME.search(text):
        hour, minute, second, half, zone = match.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        zone = "Z" if zone in ("z", "utc", "gmt") else zone or ""
        text, time = text[: match.start()], f"T{hours:02}:{minute}:{second or '00'}{zone}"
    shape, numbers = "", []
    for token in _TOKEN.findall(_FILLER.sub("", text)):
        digits = token.isascii() and token.isdigit() and len(token) in (1, 2, 4)
        letter = "B" if token in _MONTH else token if token in "qmw" else "?"
        shape += ("Y" if len(token) == 4 else "n") if digits else letter
        numbers.append(int(token) if digits else _MONTH.get(token, 0))
    return shape, numbers, time


def _parsed(texts: Iterable[object], utc: bool = False) -> pd.Index:
    index = pd.Index(texts, dtype=object)
    try:
        return pd.to_datetime(index, format="ISO8601", errors="coerce", utc=utc)
    except ValueError:  # Offsets on some labels only.
        return pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)


def _from_iso(texts: Sequence[object] | pd.Index) -> pd.Index:
    if not _OFFSET.search(str(texts[0])):
        return _parsed(texts)
    spelt = [
        _OFFSET.sub(lambda m: f"{m[1] or ''}{m[2]}:{m[3] or '00'}", str(text)) for text in texts
    ]
    if len({text[-6:] for text in spelt}) < 2:
        return _parsed(spelt)
    instants = _parsed(spelt, utc=True)
    wall = _parsed([_OFFSET.sub(r"\1", text) for text in spelt], utc=True).tz_localize(None)
    zoned = (instants.tz_convert(zone) for zone in _ZONES.split())
    return next((dates for dates in zoned if dates.tz_localize(None).equals(wall)), instants)


def _assemble(parts: list[tuple[list[int], str] | None], order: str) -> pd.Index:
    texts: list[str | None] = []
    for part in parts:
        if part is None:
            texts.append(None)
            continue
        field = dict(zip(order.lower(), part[0], strict=True))
        year = field["y"] + (0 if field["y"] > 99 else 1900 if field["y"] > 68 else 2000)
        if "w" in field:
            texts.append(f"{year}-{field['w']}-1")
        else:
            month = 3 * field["q"] if "q" in field else field.get("m", 1)
            texts.append(f"{year:04}-{month:02}-{field.get('d', 1):02}{part[1]}")
    if "w" in order:
        return pd.to_datetime(pd.Index(texts), format="%G-%V-%u", errors="coerce")
    dates = _from_iso(texts)
    return dates.to_period("Q") if "q" in order else dates


def _across_centuries(parts: list[tuple[list[int], str] | None], order: str) -> pd.Index:
    """Read two-digit years from the last row back, so that 1959 to 2020 stays in order."""
    at, later, century, whole = order.lower().index("y"), None, 0, []
    for part in reversed(parts):
        if part is not None and (year := part[0][at]) < 100:
            if later is None:
                century = 1900 if year > 68 else 2000
            elif abs(year - later) > 50:
                century -= 100 if year > later else -100
            part, later = ([*part[0][:at], century + year, *part[0][at + 1 :]], part[1]), year
        whole.append(part)
    return _assemble(whole[::-1], order)


def _readings(labels: pd.Index, known_order: str | None) -> list[Reading]:
    """Return each way to read most of the labels as dates."""
    samples = [labels[i] for i in (0, len(labels) // 2, -1)]
    if sum(bool(_ISO.fullmatch(str(label))) for label in samples) > 1:
        dates = _from_iso(labels)
        if not dates.hasnans:
            return [Reading(dates, "ymd")]
    shapes = [_split(label)[0] for label in samples]
    shape = max(shapes, key=shapes.count)
    if shape not in _ORDERS:
        return []
    parts = [(n, time) if s == shape else None for s, n, time in map(_split, labels)]
    numbers = np.array([part[0] for part in parts if part is not None])
    if shape == "Yn" and len(numbers) > 1 and ((numbers[:, 0] + 1) % 100 == numbers[:, 1]).all():
        return []  # Fiscal years, such as 2001-02.
    readings = []
    for order in _ORDERS[shape].split():
        dates = _across_centuries(parts, order)
        # 2020-13 says that these are no months, but 2020-02-30 is a slip in a date.
        valid = dates.notna().sum()
        if order.isupper() and order != known_order:
            usable = not dates.hasnans and (
                dates.is_monotonic_increasing or dates.is_monotonic_decreasing
            )
        else:
            usable = 2 * valid > len(labels) and (len(shape) > 2 or valid == len(numbers))
        if usable:
            readings.append(Reading(dates, order))
    return readings


def _regularity(dates: pd.Index) -> float:
    """Return the share of their grid that the dates fill; 0 if they have none."""
    clock = Clock.of(dates.dropna().unique().sort_values())
    return 0.0 if clock.grid is None else clock.time.size / (clock.time[-1] + 1)


def read_text(labels: pd.Index, known_order: str | None = None) -> Reading | None:
    """Read labels as dates, or return None if they are mere labels.

    Where day and month could swap, an order that earlier data settled is kept. Otherwise
    the reading must be the valid one, or else the sorted one, or else the regular one.
    """
    readings = _readings(labels, known_order)
    if len(readings) > 1:
        most = max(r.dates.notna().sum() for r in readings)
        readings = [r for r in readings if r.dates.notna().sum() == most]
        readings = [r for r in readings if r.order == known_order] or readings
        readings = [r for r in readings if r.dates.dropna().is_monotonic_increasing] or readings
    if len(readings) < 2 or all(r.dates.equals(readings[0].dates) for r in readings):
        return readings[0] if readings else None
    (best, first), (rival, second) = sorted(
        ((_regularity(r.dates), r) for r in readings), key=lambda pair: -pair[0]
    )[:2]
    if (
        best > _MORE_REGULAR * rival
        or best == 1.0 > rival
        or not first.dates.is_monotonic_increasing
    ):
        return first
    row = int(np.argmax(first.dates != second.dates))
    raise ValueError(
        f"The dates are ambiguous: {labels[row]} at row {row} may be {first.dates[row]:%d %B %Y} "
        f"or {second.dates[row]:%d %B %Y}, and both readings are sorted and about as regular. Say "
        "whether day or month comes first, with pd.to_datetime(..., dayfirst=True) or False."
    )
