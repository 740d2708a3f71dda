"""Detectors on series that people have marked: python -m benchmarks.labelled FOLDER

The folder holds checkouts of any of these GitHub repositories, under their own names:

- alan-turing-institute/TCPD (Van den Burg and Williams 2020): series of many kinds, each marked by
  five annotators.
- WenqinSHAO/rtt (Shao and others 2017): network latencies.
- waico/SKAB: a water pump, marked where its operator began or ended a fault.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import ruptures
from joblib import Parallel, delayed
from skchange.detectors import PELT
from skchange.interval_scorers import LinearTrendCost

from skbreaks import AutoBreaks

# The series that development looked at, and that the manual reports on: of the latencies and the
# pumps, every other file in the order of their names, from the first.
SEEN_TURING = (
    "brent_spot centralia co2_canada debt_ireland gdp_croatia gdp_japan homeruns lga_passengers "
    "ozone seatbelts unemployment_nl usd_isk"
)
# The sensor that shows a fault, where that is not the flow.
SENSORS = {f"other/{k}": "Accelerometer1RMS" for k in range(5, 10)} | {"other/14": "Thermocouple"}


def turing(root):
    annotations = json.loads((root / "annotations.json").read_text("utf-8"))
    for path in sorted(root.glob("datasets/*/*.json")):
        data = json.loads(path.read_text("utf-8"))
        if len(data["series"]) == 1:
            y = pd.Series(data["series"][0]["raw"], data["time"].get("raw"), float)
            yield path.stem in SEEN_TURING.split(), y, list(annotations[path.stem].values())


def latency(root):
    for i, path in enumerate(sorted(root.glob("dataset/real_trace_labelled/*.csv"))):
        frame = pd.read_csv(path, sep=";", dtype={"rtt": str})
        y = frame["rtt"].str.replace(",", ".").astype(float)
        # A lost probe takes the last good value.
        yield i % 2 == 0, y.where(y > 0).ffill().bfill(), np.flatnonzero(frame["cp"]).tolist()


def pump(root):
    paths = sorted(str(path) for path in root.glob("data/*/*.csv") if path.stem.isdigit())
    for i, path in enumerate(map(Path, paths)):
        frame = pd.read_csv(path, sep=";")
        y = frame[SENSORS.get(f"{path.parent.name}/{path.stem}", "Volume Flow RateRMS")]
        yield i % 2 == 0, y, np.flatnonzero(frame["changepoint"]).tolist()


def hits(marks, found, before, after):
    """Count the marks that have a found point of their own, from so far before to so far after."""
    left = set(found)
    for mark in sorted(marks):
        if near := [point for point in left if -before <= point - mark <= after]:
            left.remove(min(near, key=lambda point: abs(point - mark)))
    return len(set(found)) - len(left)


def f1(marks, found, before, after):
    return 2 * hits(marks, found, before, after) / max(len(marks) + len(found), 1)


def f1_of_several(labels, points):
    found, labels = {0, *points}, [{0, *marks} for marks in labels]
    precision = hits(set().union(*labels), found, 5, 5) / len(found)
    recall = np.mean([hits(marks, found, 5, 5) / len(marks) for marks in labels])
    return 2 * precision * recall / (precision + recall)


def covering(labels, points, n):
    def best(a, b):
        found = pairwise(sorted({0, *points, n}))
        return max((min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) for c, d in found)

    spans = (pairwise(sorted({0, *marks, n})) for marks in labels)
    return np.mean([sum((b - a) * best(a, b) for a, b in each) / n for each in spans])


def plain_steps(y, marks):
    """Yield the marks with 30 rows on each side, whose step is over ten times the noise."""
    edges = [0, *marks, len(y)]
    for before, mark, after in zip(edges, edges[1:], edges[2:], strict=False):
        sides = np.asarray(y[max(mark - 30, 0) : mark]), np.asarray(y[mark : mark + 30])
        if min(mark - before, after - mark) >= 30:
            noise = 1.48 * max(np.median(np.abs(side - np.median(side))) for side in sides)
            if abs(np.median(sides[0]) - np.median(sides[1])) > 10 * noise:
                yield mark


def detect(y):
    """Return each detector's points."""
    known = np.flatnonzero(y.notna())
    x, tested = y.to_numpy()[known, None], AutoBreaks().fit(y)
    standard, noise = (x - x.mean()) / x.std(), np.diff(x, axis=0).std() / np.sqrt(2)
    episodes = tested.episodes_
    edges = {*episodes["start"], *episodes.query("shape != 'decay'")["stop"]}
    return {
        "no breaks": [],
        "AutoBreaks": tested.change_points_,
        "with the edges of episodes": sorted({*tested.change_points_, *edges}),
        "describe": AutoBreaks(mode="describe").fit(y).change_points_,
        "skchange": known[
            np.ravel(PELT(LinearTrendCost()).fit(standard).predict(standard)).astype(int)
        ],
        "ruptures": known[
            ruptures.KernelCPD("linear").fit(x / noise).predict(pen=3 * np.log(len(x)))[:-1]
        ],
    }


def score(name, y, marks):
    records = []
    for detector, points in detect(y).items():
        if name == "TCPD":
            scores = {
                "Turing F1": f1_of_several(marks, points),
                "covering": covering(marks, points, len(y)),
            }
        elif name == "SKAB":
            scores = {"pump F1": f1(marks, points, 0, 60)}
        else:
            plain = list(plain_steps(y, marks))
            scores = {
                "latency F1": f1(marks, points, 2, 2),
                "plain": len(plain),
                "plain found": hits(plain, points, 2, 2),
            }
        records.append({"detector": detector, **scores})
    return records


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--series", choices=["seen", "unseen", "all"], default="seen")
    args = parser.parse_args()
    readers = {"TCPD": turing, "rtt": latency, "SKAB": pump}
    cases = [
        (name, y, marks)
        for name, read in readers.items()
        if (args.folder / name).exists()
        for seen, y, marks in read(args.folder / name)
        if args.series in ("all", "seen" if seen else "unseen")
    ]
    if not cases:
        parser.error(f"{args.folder} has none of {', '.join(readers)}. Clone them there.")
    found = Parallel(-1)(delayed(score)(*case) for case in cases)
    table = (
        pd.DataFrame([record for own in found for record in own])
        .groupby("detector", sort=False)
        .mean()
    )
    if "plain" in table:
        table["plain found"] /= table.pop("plain")
    print(f"{len(cases)} series", table.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
