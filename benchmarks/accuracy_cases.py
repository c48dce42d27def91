"""The classic test signals under simulated noise, for benchmarks/accuracy.py."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pywt
from scipy.signal import lfilter

from bayeswave._support.types import FloatArray

_REPLICATES = 10
_CORRELATION = 0.6
_BURN_IN = 100
_SETTINGS = [(3, "white"), (7, "white"), (5, "heavy"), (5, "correlated"), (5, "varying")]


@dataclass(frozen=True, eq=False)
class Case:
    """A curve, replicate observations of it, and what `fit` is told beside them."""

    signal: str
    group: str
    truth: FloatArray
    replicates: FloatArray
    keywords: dict[str, Any] = field(default_factory=dict)
    name: str = ""


def classic_cases() -> list[Case]:
    """Donoho and Johnstone's four signals, on which the peers were measured."""
    suite = []
    for signal in ("blocks", "bumps", "doppler", "heavisine"):
        suite += [_case(signal, _demo(signal, 1024), snr, group) for snr, group in _SETTINGS]
        cut = _demo(signal, 1000)[:700]
        suite.append(_case(signal, cut / cut.std() + np.linspace(0, 4, cut.size), 5, "edges"))
    return suite


def _case(signal: str, shape: FloatArray, snr: float, group: str) -> Case:
    """The peers were run on these very numbers, so the seeding is fixed."""
    name, n = f"{signal}-n{shape.size}-snr{snr:g}-{group}", shape.size
    stream = np.random.RandomState(zlib.crc32(name.encode()))
    match group:
        case "heavy":
            noise = stream.standard_t(3, (_REPLICATES, n)) / np.sqrt(3)
        case "correlated":
            shocks = stream.standard_normal((_REPLICATES, _BURN_IN + n))
            gain = np.sqrt(1 - _CORRELATION**2)
            noise = lfilter([gain], [1, -_CORRELATION], shocks)[:, _BURN_IN:]
        case "varying":
            level = 0.3 + np.sin(np.linspace(0.1, 1.6, n) * np.pi) ** 2
            noise = stream.standard_normal((_REPLICATES, n)) * level / np.mean(level**2) ** 0.5
        case _:
            noise = stream.standard_normal((_REPLICATES, n))
    truth = shape * snr / shape.std()
    return Case(signal, group, truth, truth + noise, name=name)


def _demo(name: str, n: int) -> FloatArray:
    return pywt.data.demo_signal(name, n)[:n].astype(float)
