"""Known curves under simulated noise, for benchmarks/accuracy.py."""

import zlib
from dataclasses import dataclass

import numpy as np
import pywt
from scipy.signal import lfilter

from bayeswave._support.types import FloatArray

REPLICATES = 10
_CORRELATION = 0.6
_BURN_IN = 100


@dataclass(frozen=True, eq=False)
class Case:
    """A curve, the ratio of its standard deviation to the noise's, and the kind of noise."""

    signal: str
    shape: FloatArray
    snr: float
    group: str

    @property
    def name(self) -> str:
        return f"{self.signal}-n{self.shape.size}-snr{self.snr:g}-{self.group}"

    @property
    def truth(self) -> FloatArray:
        return self.shape * self.snr / self.shape.std()

    def series(self) -> FloatArray:
        """Noisy replicates. The peers were run on these very numbers, so the seeding is fixed."""
        stream, n = np.random.RandomState(zlib.crc32(self.name.encode())), self.shape.size
        match self.group:
            case "heavy":
                noise = stream.standard_t(3, (REPLICATES, n)) / np.sqrt(3)
            case "correlated":
                shocks = stream.standard_normal((REPLICATES, _BURN_IN + n))
                gain = np.sqrt(1 - _CORRELATION**2)
                noise = lfilter([gain], [1, -_CORRELATION], shocks)[:, _BURN_IN:]
            case "varying":
                level = 0.3 + np.sin(np.linspace(0.1, 1.6, n) * np.pi) ** 2
                noise = stream.standard_normal((REPLICATES, n)) * level / np.mean(level**2) ** 0.5
            case _:
                noise = stream.standard_normal((REPLICATES, n))
        return self.truth + noise


def scoreboard() -> list[Case]:
    """Donoho and Johnstone's four signals, on which the peers were measured."""
    suite = []
    for signal in ("blocks", "bumps", "doppler", "heavisine"):
        suite += _under_each_noise(signal, _demo(signal, 1024), low_snr=3)
        cut = _demo(signal, 1000)[:700]
        suite.append(Case(signal, cut / cut.std() + np.linspace(0, 4, cut.size), 5, "edges"))
    return suite


def other_signals() -> list[Case]:
    """Smooth, oscillating, rough and real curves, from 64 to 8192 points."""
    time = np.linspace(0, 1, 2048)
    shapes = {
        "smooth": (np.sin(5 * time) + np.exp(-60 * (time - 0.6) ** 2))[::32],
        "ramp": _demo("Ramp", 128),
        "piece-polynomial": _demo("Piece-Polynomial", 512),
        "piece-regular": _demo("Piece-Regular", 8192),
        "spikes": sum(np.exp(-(((time - k / 6) * 25 * k) ** 2)) for k in range(1, 6)),
        "two-tones": 2 * np.cos(13 * time) + np.cos(170 * time),
        "chirp": _demo("QuadChirp", 1024),
        "aliased-chirp": _demo("sineoneoverx", None),
        "riemann": _demo("Riemann", 2048),
        "random-walk": np.random.default_rng(0).standard_normal(1024).cumsum(),
        "ecg": pywt.data.ecg(),
        "el-nino": pywt.data.nino()[1],
        "camera-row": pywt.data.camera()[330],
        "ascent-row": pywt.data.ascent()[140],
        "aerial-row": pywt.data.aero()[400],
    }
    return [
        case
        for signal, shape in shapes.items()
        for case in _under_each_noise(signal, np.asarray(shape, float), low_snr=1.5)
    ]


def _under_each_noise(signal: str, shape: FloatArray, low_snr: float) -> list[Case]:
    settings = [(low_snr, "white"), (7, "white"), (5, "heavy"), (5, "correlated"), (5, "varying")]
    return [Case(signal, shape, snr, group) for snr, group in settings]


def _demo(name: str, n: int | None) -> FloatArray:
    return pywt.data.demo_signal(name, n)[:n].astype(float)
