"""Real curves, taken as the truth, under simulated noise: for benchmarks/accuracy.py.

The curves are sample data that matplotlib, PyWavelets and statsmodels ship. None is trained on.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pywt
from accuracy_cases import Case
from matplotlib import cbook, image
from scipy import signal, stats
from statsmodels.datasets import co2, elec_equip, elnino, macrodata, sunspots

from bayeswave._support.types import FloatArray

REPLICATES = 3
NOISES = ("smoothed", "resampled", "1/f", "shot", "drifting", "glitches", "all at once")
DESIGNS = ("random", "nights", "logarithmic", "repeated")


def real_curves() -> dict[str, FloatArray]:
    def sample(name: str) -> Any:
        return cbook.get_sample_data(name, asfileobj=False)

    stocks = pd.read_csv(sample("Stocks.csv"), comment="#")
    with cbook.get_sample_data("s1045.ima.gz") as scan:
        head = np.frombuffer(scan.read(), ">u2").reshape(256, 256)
    curves = {
        "ecg": pywt.data.ecg(),
        "el nino": pywt.data.nino()[1],
        "camera row": pywt.data.camera()[200],
        "ascent row": pywt.data.ascent()[140],
        "aerial row": pywt.data.aero()[400],
        "portrait row": image.imread(sample("grace_hopper.jpg"))[260].mean(axis=1),
        "head scan row": head[130],
        "membrane": np.fromfile(sample("membrane.dat"), np.float32)[1000:2500],
        "eeg": np.fromfile(sample("eeg.dat")).reshape(800, 4)[:, 1],
        "terrain": np.load(sample("jacksboro_fault_dem.npz"))["elevation"][170],
        "share price": np.load(sample("goog.npz"))["price_data"]["close"],
        "stock index": stocks["^IXIC"].dropna(),
        "co2": co2.load_pandas().data["co2"].interpolate()[1000:2000],
        "sunspots": sunspots.load_pandas().data["SUNACTIVITY"],
        "sea temperature": elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel(),
        "unemployment": macrodata.load_pandas().data["unemp"],
        "turnover": elec_equip.load_pandas().data.iloc[:, 0],
    }
    return {name: stats.zscore(np.asarray(curve, float)) for name, curve in curves.items()}


def noise_cases() -> Iterator[Case]:
    """Each curve under white noise, and under two of `NOISES`."""
    for index, (name, curve) in enumerate(real_curves().items()):
        others = [(NOISES[(2 * index + step) % len(NOISES)], 5) for step in (0, 1)]
        for kind, snr in [("white", (3, 10)[index % 2]), *others]:
            rng, truth = _rng(name, kind), snr * curve
            noise = np.array([_noise(kind, truth, rng) for _ in range(REPLICATES)])
            yield Case(name, kind, truth, truth + noise)


def uneven_cases() -> Iterator[Case]:
    """Each curve at 500 uneven positions."""
    for index, (name, curve) in enumerate(real_curves().items()):
        kind = DESIGNS[index % len(DESIGNS)]
        rng = _rng(name, kind)
        x = np.sort(design(kind, 500, rng))
        truth = 5 * np.interp(x, np.linspace(0, 1, curve.size), curve)
        yield Case(name, kind, truth, rng.normal(truth, 1, (REPLICATES, x.size)), {"x": x})


def count_cases() -> Iterator[Case]:
    """Each curve as a Poisson rate."""
    for index, (name, curve) in enumerate(real_curves().items()):
        mean = (0.5, 2, 10, 100)[index % 4]
        rate = curve - curve.min() + 0.05 * np.ptp(curve)
        rate *= mean / rate.mean()
        counts = _rng(name, "counts").poisson(rate, (REPLICATES, rate.size))
        yield Case(name, f"mean {mean:g}", rate, counts, {"family": "poisson"})


def design(kind: str, n: int, rng: np.random.Generator) -> FloatArray:
    """Positions from 0 to 1."""
    match kind:
        case "nights":
            return (rng.integers(40, size=n) + 0.4 * rng.random(n)) / 40
        case "logarithmic":
            return np.geomspace(0.05, 1, n)
        case "repeated":
            return rng.choice(rng.random(n // 3), n)
    return rng.random(n)


def _noise(kind: str, truth: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Noise whose ordinary points have a variance of 1 on average."""
    n, white = truth.size, rng.standard_normal(2 * truth.size)
    time, height = np.linspace(0, 1, n), (truth - truth.min()) / np.ptp(truth)
    match kind:
        case "smoothed":
            noise = np.convolve(white, np.ones(4), "valid")[:n] + 0.2 * white[-n:]
        case "resampled":
            noise = signal.resample_poly(white, 5, 3)[n : 2 * n]
        case "1/f":
            gain = np.maximum(np.fft.rfftfreq(2 * n), 1 / 50) ** -0.5
            noise = np.fft.irfft(gain * np.fft.rfft(white))[:n]
        case "shot":
            noise = white[:n] * np.sqrt(0.02 + height)
        case "drifting":
            noise = white[:n] * 10 ** np.cos(4 * time)
        case "all at once":
            noise = signal.lfilter([1], [1, -0.5], white)[n:] * (0.3 + time)
        case _:
            noise = white[:n]
    noise = noise / noise.std()
    if kind in ("glitches", "all at once"):
        for start in rng.integers(n, size=n // 100 + 1):
            noise[start : start + rng.integers(1, 4)] += rng.uniform(10, 30) * rng.choice([-1, 1])
    return noise


def _rng(*names: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(" ".join(names).encode()))
