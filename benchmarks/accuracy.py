"""Accuracy and coverage of the default fit: the tables of docs/accuracy.md.

    python benchmarks/accuracy.py [scoreboard | others | prior | gaps]

accuracy_peers.csv holds what R's smashr, EbayesThresh, wavethresh and waveband, and scikit-image,
scored on the scoreboard's series. They are not run here.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_cases import Case, other_signals, scoreboard
from scipy.stats import gmean

import bayeswave as bw
from bayeswave._support.types import FloatArray
from bayeswave.adaptive.noise.diagnosis import NOISE_KINDS
from bayeswave.adaptive.training.noises import draw_noise
from bayeswave.adaptive.training.prior import draw_curve

PROB = 0.95
# Translation-invariant EbayesThresh, as this package implements it.
BASELINES = [
    {"wavelet": "haar", "rule": "median"},
    {"wavelet": "haar", "rule": "mean"},
    {"wavelet": "sym8", "rule": "median"},
    {"wavelet": "sym8", "rule": "mean"},
    {"wavelet": "sym8", "rule": "median", "sigma": "level"},
]


def measure(case: Case, replicates: FloatArray) -> dict[str, float]:
    """Mean squared error, and the pointwise band's coverage and interval score."""
    fits = [bw.fit(series) for series in replicates]
    lower, upper = np.swapaxes([fit.band(PROB) for fit in fits], 0, 1)
    outside = np.abs(case.truth - np.clip(case.truth, lower, upper))
    return {
        "mse": np.mean([(fit.mean - case.truth) ** 2 for fit in fits]),
        "coverage": np.mean(outside == 0),
        "interval_score": np.mean(upper - lower + outside * 2 / (1 - PROB)),
    }


def report_scoreboard() -> None:
    cases = scoreboard()
    ours = [
        {"case": case.name, "peer": "bayeswave", **measure(case, case.series())} for case in cases
    ]
    peers = pd.read_csv(Path(__file__).with_name("accuracy_peers.csv"))
    table = pd.concat([pd.DataFrame(ours), peers], ignore_index=True)
    for column in ("mse", "interval_score"):
        table[column] /= table["case"].map(peers.groupby("case")[column].min())
    table["group"] = table["case"].map({case.name: case.group for case in cases})

    by_method = table.groupby("peer").agg(
        mse=("mse", gmean),
        worst_mse=("mse", "max"),
        coverage=("coverage", "mean"),
        worst_coverage=("coverage", "min"),
        interval_score=("interval_score", lambda ratios: np.exp(np.log(ratios).mean())),
    )
    own = table[table["peer"] == "bayeswave"].set_index("case")
    show("Ratios to the best peer of each case", by_method.sort_values("mse"))
    show("By group", own.groupby("group")[["mse", "coverage", "interval_score"]].agg(gmean))
    show("By case", own[["mse", "coverage", "interval_score"]])


def report_others() -> None:
    rows = []
    for case in other_signals():
        replicates = case.series()[:4]
        curves = [
            bw.denoise(replicates, model="laplace", transform="stationary", **options)
            for options in BASELINES
        ]
        best = min(np.mean((curve - case.truth) ** 2) for curve in curves)
        ours = measure(case, replicates)
        signal, noise = f"{case.signal}, {case.shape.size}", f"{case.group} {case.snr:g}"
        rows.append((signal, noise, ours["mse"] / best, ours["coverage"]))
    table = pd.DataFrame(rows, columns=["signal", "noise", "mse", "coverage"])
    for column, average in (("mse", gmean), ("coverage", "mean")):
        wide = table.pivot_table(column, "signal", "noise", average, margins=True, sort=False)
        show({"mse": "Error over the best baseline's", "coverage": "Coverage"}[column], wide)


def report_prior() -> None:
    """Calibration on fresh draws from the prior, which is what the bands promise."""
    rng, rows = np.random.default_rng(0), []
    for kind in NOISE_KINDS * 100:
        truth = draw_curve(512, rng)
        fit = bw.fit(truth + draw_noise(kind, truth, rng).errors)
        row = {"noise": kind}
        for prob in (0.5, 0.8, 0.95, 0.99):
            row[f"pointwise {prob}"] = _inside(truth, fit.band(prob)).mean()
        row[f"simultaneous {PROB}"] = _inside(truth, fit.band(PROB, kind="simultaneous")).all()
        rows.append(row)
    show("Coverage", pd.DataFrame(rows).pivot_table(index="noise", margins=True, sort=False))


def report_gaps() -> None:
    """Coverage at the missing points when a tenth of each scoreboard series is left out."""
    rng, rows = np.random.default_rng(0), []
    for case in scoreboard():
        for series in case.series():
            missing = rng.random(series.size) < 0.1
            band = bw.fit(np.where(missing, np.nan, series)).band(PROB)
            rows.append((case.signal, case.group, _inside(case.truth, band)[missing].mean()))
    table = pd.DataFrame(rows, columns=["signal", "group", "coverage"])
    show(
        "Coverage at missing points", table.pivot_table("coverage", "signal", "group", margins=True)
    )


def show(title: str, table: pd.DataFrame) -> None:
    print(f"{title}\n{table.to_string(float_format='{:.3f}'.format)}\n", flush=True)


def _inside(truth: FloatArray, band: tuple[FloatArray, FloatArray]) -> FloatArray:
    return (band[0] <= truth) & (truth <= band[1])


if __name__ == "__main__":
    reports = {
        "scoreboard": report_scoreboard,
        "others": report_others,
        "prior": report_prior,
        "gaps": report_gaps,
    }
    parser = argparse.ArgumentParser(description="Measure the default fit's accuracy.")
    parser.add_argument("suite", nargs="?", choices=reports, default="scoreboard")
    reports[parser.parse_args().suite]()
