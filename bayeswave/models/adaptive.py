"""The default model, which leaves nothing to choose."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from bayeswave._support.errors import one_of
from bayeswave.models.base import CurveModel

NOISES = ("auto", "white", "heavy", "correlated", "varying")


@dataclass(frozen=True)
class Adaptive(CurveModel):
    """Translation-invariant shrinkage that draws on neighbours and averages over wavelets.

    The prior is a simulator of curves and noises. Small networks, trained on it beforehand, stand
    in for its posterior mean and spread.

    Parameters
    ----------
    noise : {"auto", "white", "heavy", "correlated", "varying"}
        Independent Gaussian noise of one size; noise with outliers; first-order autoregressive
        noise; or noise whose size changes along the series. `"auto"` decides from the data.
    """

    noise: str = "auto"
    name: ClassVar[str] = "adaptive"
    engine: ClassVar[str] = "adaptive"
    methods: ClassVar[Mapping[str, str]] = {"eb": "networks"}
    takes_error_bars: ClassVar[bool] = True

    def __post_init__(self) -> None:
        one_of("noise", self.noise, NOISES)
