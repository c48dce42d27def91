"""Reading the hyperparameters from a PyMC trace, and checking what a user's trace came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeswave._support.errors import warn
from bayeswave._support.types import FloatArray, IntArray
from bayeswave.models.base import Model
from bayeswave.models.coefficients import Coefficients
from bayeswave.ppl import names
from bayeswave.samplers.base import Inference
from bayeswave.samplers.likelihood import Likelihood
from bayeswave.samplers.space import Space

_DRAWS_CHECKED = 16  # Another model differs at nearly every draw.
_BINS_PER_OCTAVE = 64  # Fine enough to add nothing to the tolerance below.
# In log density, overall and for each coefficient: PyTensor's quadrature is not quite NumPy's.
_TOLERANCE, _TOLERANCE_EACH = 1e-2, 1e-5
_SAME_OPTIONS = "Pass the series, model, wavelet, levels, boundary and sigma that build_model had."


@dataclass(frozen=True)
class _Variables:
    """What a trace holds for the hierarchy whose names begin with `prefix`."""

    trace: Any
    prefix: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return self.trace.posterior.sizes["chain"], self.trace.posterior.sizes["draw"]

    def rows(self, name: str) -> FloatArray | None:
        """A row for each draw, also of what `pymc.do` or `pymc.Data` has fixed."""
        name, size = self.prefix + name, self.shape[0] * self.shape[1]
        if (drawn := _group(self.trace, "posterior").get(name)) is not None:
            return drawn.transpose("chain", "draw", ...).to_numpy().reshape(size, -1)
        if (fixed := _group(self.trace, "constant_data").get(name)) is not None:
            return np.tile(fixed.to_numpy().ravel(), (size, 1))
        return None


def read_trace(trace: Any, model: Model, data: Coefficients, prefix: str = "") -> Inference:
    """The hyperparameters in a PyMC trace, in standardised units."""
    variables, space = _Variables(trace, prefix), Space(model.specification(data), len(data.levels))
    values, sampled = dict(space.fixed), []
    for name in space.names:
        rows = variables.rows(name)
        if rows is None:
            if name in space.unknown:
                raise ValueError(
                    f"The trace has no variable {prefix + name!r}, which model {model.name!r} "
                    "needs. Keep that name, as a pymc.Deterministic if it is no longer sampled."
                )
            continue
        if rows.shape[1] not in (1, len(data.levels)):
            raise ValueError(
                f"The trace has {rows.shape[1]} values of {name!r}, but {len(data.levels)} levels "
                f"are shrunk. {_SAME_OPTIONS}"
            )
        rows = rows / data.scale ** model.units.get(name, 0)
        varies = np.ptp(rows, axis=0).any()
        values[name] = rows if varies or name in space.unknown else rows[:1]
        sampled += [name] * int(varies or len(rows) < 8)

    stats = {
        str(name): stat.to_numpy().ravel()
        for name, stat in _group(trace, "sample_stats").items()
        if stat.dims == ("chain", "draw") and stat.dtype.kind in "bfiu"
    }
    diagnostics = {"divergences": int(stats["diverging"].sum())} if "diverging" in stats else {}
    ordered = {name: values[name] for name in space.names}
    unknown = tuple(sampled) or space.unknown
    return Inference(ordered, unknown, None, variables.shape[0], stats, diagnostics)


def read_users_trace(
    trace: Any, model: Model, data: Coefficients, submodel: str | None
) -> Inference:
    """`read_trace`, for a trace that may have come from any model, data or priors."""
    if not hasattr(trace, "posterior"):
        raise TypeError(
            f"trace must be what pymc.sample returns, with a posterior group, not "
            f"{type(trace).__name__}."
        )
    variables = _Variables(trace, _prefix(trace, submodel))
    _check_coefficients(variables, model, data)
    inference = read_trace(trace, model, data, variables.prefix)

    chosen = np.linspace(0, np.prod(variables.shape) - 1, _DRAWS_CHECKED).astype(np.intp)
    likelihood = Likelihood(model, data, _BINS_PER_OCTAVE).total(inference.at(chosen))
    likelihood = likelihood - sum(data.sizes) * np.log(data.scale)

    def agrees(theirs: FloatArray | None) -> bool:
        tolerance = _TOLERANCE + _TOLERANCE_EACH * sum(data.sizes)
        return theirs is not None and np.allclose(theirs, likelihood, rtol=1e-6, atol=tolerance)

    recorded = variables.rows(names.LOG_LIKELIHOOD)
    if recorded is not None and not agrees(recorded[chosen, 0]):
        raise ValueError(
            f"The trace was sampled under another likelihood than this {model.name!r} model's. "
            f"{_SAME_OPTIONS} Change only hyperparameters, not what is derived from them."
        )
    has_models_priors = agrees(_less_the_models_priors(variables, inference, model, data, chosen))
    if recorded is None and not has_models_priors:
        warn(
            f"The trace has no {names.LOG_LIKELIHOOD!r}, so nothing shows that it was sampled "
            f"under model {model.name!r}. Keep that variable when you sample.",
            UserWarning,
        )
    return replace(inference, has_models_priors=has_models_priors)


def _group(trace: Any, name: str) -> Any:
    return getattr(trace, name).data_vars if hasattr(trace, name) else {}


def _prefix(trace: Any, submodel: str | None) -> str:
    held = [*_group(trace, "posterior"), *_group(trace, "observed_data")]
    parts = [name.rpartition("::") for name in held]
    # A hierarchy is itself a model without a name, for which PyMC doubles the colons.
    prefixes = {
        owner.removesuffix("::"): owner + colons
        for owner, colons, name in parts
        if name in (names.LOG_LIKELIHOOD, names.OBSERVED)
    }
    if submodel is None and (len(prefixes) < 2 or "" in prefixes):
        return min(prefixes.values(), default="")
    if submodel not in prefixes:
        raise ValueError(
            f"The trace holds the hierarchies {sorted(prefixes)}. Name one of them with submodel=."
        )
    return prefixes[submodel]


def _check_coefficients(variables: _Variables, model: Model, data: Coefficients) -> None:
    observed = _group(variables.trace, "observed_data").get(variables.prefix + names.OBSERVED)
    if observed is None:
        return
    theirs, details = observed.to_numpy() / data.scale, data.details
    if theirs.ndim == 2:  # A row for each block, with zeros after the end of a short one.
        details = [np.pad(detail, (0, -detail.size % model.group_size)) for detail in details]
    ours = np.concatenate(details)
    if theirs.size != ours.size or not np.allclose(theirs.ravel(), ours, rtol=1e-6, atol=1e-4):
        raise ValueError(f"The trace was sampled on other coefficients. {_SAME_OPTIONS}")


def _less_the_models_priors(
    variables: _Variables, inference: Inference, model: Model, data: Coefficients, chosen: IntArray
) -> FloatArray | None:
    """The sampler's log density less that of the model's priors, which leaves the likelihood.

    It does not if anything else has had a say: another prior, a potential, or more data.
    """
    from bayeswave.ppl.hierarchy import log_prior

    def draws(name: str) -> FloatArray | None:
        rows = variables.rows(name)
        return None if rows is None else rows[chosen]

    stats = inference.sample_stats
    density = stats.get("lp", stats.get("logp"))  # The second is nutpie's name.
    if density is None or (prior := log_prior(model, data, draws)) is None:
        return None
    return density[chosen] - prior
