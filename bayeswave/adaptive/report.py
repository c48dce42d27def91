"""What was found about the noise, in plain words."""

from collections.abc import Mapping

import numpy as np

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.adaptive.reading.verdict import Verdict
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.uncertainty.marginals import Splits
from bayeswave.models.adaptive import TRAITS

# Between these probabilities the other reading is too likely to pass over in silence.
_CLOSE_CALL = (0.2, 0.8)
# A spike is called open while the 95% band holds both the point and the curve beneath it.
_OPEN_SPIKE = (0.025, 0.975)
# A spectrum that ends this far below its start has been through a filter.
_CLIFF = 0.02
# In units of the noise: a spike lower than this is not worth a word.
_TALL = 5.0
_DOUBTS = {
    "heavy": "the wildest points may be outliers or signal",
    "correlated": "the slower wiggles may be correlated noise or signal",
    "varying": "the busier stretches may be larger noise or signal",
}


def in_words(
    verdict: Verdict, noise: GaussianNoise, scores: FloatArray, aside: BoolArray, splits: Splits
) -> dict[str, str]:
    """Lines for the summary. `scores` are the residuals over the noise."""
    shown = verdict.traits | ({"varying"} if np.ptp(noise.scale) else set())
    tall = splits.upper - splits.lower > _TALL * noise.scale[splits.points]
    words = {"noise": _description(shown, noise, scores, int(aside.sum()))}
    return words | _close_calls(verdict.traits, verdict.chances, splits.chance[tall])


def _description(traits: set[str], noise: GaussianNoise, scores: FloatArray, aside: int) -> str:
    spectrum = noise.power_at(np.array([np.pi / 16, np.pi]))
    smoothed = ", as if smoothed or resampled" if spectrum[1] < _CLIFF * spectrum[0] else ""
    wild = np.count_nonzero(np.abs(scores) > 5)
    words = {
        "heavy": f"heavy-tailed (outliers: {wild} beyond 5 sigma, {aside} set aside)",
        "correlated": f"correlated (neighbours by {noise.correlation:.2f}{smoothed})",
        "varying": f"varying (by a factor of {noise.scale.max() / noise.scale.min():.3g})",
    }
    return " and ".join(words[trait] for trait in TRAITS if trait in traits) or "white"


def _close_calls(
    traits: set[str], probabilities: Mapping[str, float], spikes: FloatArray
) -> dict[str, str]:
    """`spikes` holds the probability of one branch at each tall spike."""
    lines = []
    for trait, probability in probabilities.items():
        if _CLOSE_CALL[0] < probability and (probability < _CLOSE_CALL[1] or trait not in traits):
            lines.append(
                f"{_DOUBTS[trait]} ({probability:.0%} for noise). The band allows for both; "
                f"{_option(traits | {trait})} or {_option(traits - {trait})} settles it"
            )
    open_spikes = np.count_nonzero((_OPEN_SPIKE[0] < spikes) & (spikes < _OPEN_SPIKE[1]))
    if (
        open_spikes
        and "heavy" in probabilities
        and not _CLOSE_CALL[0] < probabilities["heavy"] < _CLOSE_CALL[1]
    ):
        lines.append(
            f"{open_spikes} point(s) may be glitches or narrow peaks. The band allows for both; "
            f"{_option(traits - {'heavy'})} keeps them"
        )
    return {
        "close call" + f" {index + 1}" * (len(lines) > 1): line for index, line in enumerate(lines)
    }


def _option(traits: set[str]) -> str:
    names = tuple(trait for trait in TRAITS if trait in traits) or ("white",)
    return f"Adaptive(noise={names if len(names) > 1 else names[0]!r})"
