"""Everything that differs between ArviZ 0.x and 1.x. ArviZ is imported on first use."""

import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeswave._support.types import FloatArray

if TYPE_CHECKING:
    import xarray as xr


@cache
def _module() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import.
        import arviz
    return arviz


def _is_legacy() -> bool:
    return _module().__version__.startswith("0.")


def container(groups: "dict[str, xr.Dataset]") -> Any:
    """The object that the installed ArviZ works on."""
    import xarray as xr

    return _module().InferenceData(**groups) if _is_legacy() else xr.DataTree.from_dict(groups)


def convergence(draws: FloatArray) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS of one parameter's `(chain, draw)` array."""
    if draws.shape[1] < 8 or np.ptp(draws, axis=1).max() == 0:
        return np.inf, 1.0
    halves = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
    return float(_module().rhat(halves)), float(_module().ess(draws, method="bulk"))


def pareto_k(log_weights: FloatArray) -> float:
    """The shape of the importance weights' tail; infinite if too few differ to fit one."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            if _is_legacy():
                shape = _module().psislw(log_weights.copy())[1]
            else:
                from arviz_stats.base import array_stats

                shape = array_stats.psislw(-log_weights)[1]  # It takes a log likelihood.
        except ValueError:
            return np.inf
    return float(np.nan_to_num(shape, nan=np.inf, posinf=np.inf))
