"""The hyperparameters and likelihood of a paper's model, in the units of the data."""

import numpy as np

from bayeswave._support.types import Columns
from bayeswave.models.arrays import NUMPY
from bayeswave.models.distributions import log_normal
from bayeswave.posterior.base import Trace
from bayeswave.posterior.states import States
from bayeswave.samplers.gibbs import log_evidence
from bayeswave.samplers.likelihood import Likelihood

_BINS_PER_OCTAVE = 32  # Finer than a search needs, since this number is reported.


def hyperparameter_table(states: States, scale: float) -> Columns:
    chosen = states.equally_likely
    summaries = states.model.summaries(states.inference.at(chosen))
    rows = [{**theta, **summaries} for theta in states.thetas(chosen)]
    columns: Columns = {"level": np.array(states.transform.levels)}
    for name in filter(_is_public, rows[0]):
        # Medians, since a slab's variance at an empty level has no posterior mean.
        centres = [np.median(row[name].mean(axis=-1)) for row in rows]
        columns[name] = np.array(centres) * _unit(states, name, scale)
    for name in ("r_hat", "ess_bulk"):
        if f"{name}_by_level" in states.inference.diagnostics:
            columns[name] = states.inference.diagnostics[f"{name}_by_level"]
    return columns


def trace(states: States, scale: float) -> Trace:
    inference, chosen = states.inference, states.equally_likely
    values, chains = inference.at(chosen), max(inference.chains, 1)
    names = inference.unknown or [
        k for k, v in values.items() if v.shape[1] <= len(states.data.levels)
    ]
    reported = {name: values[name] for name in ("sigma", *names)} | states.model.summaries(values)

    def by_chain(array: np.ndarray) -> np.ndarray:
        full = np.broadcast_to(array, (chosen.size, *array.shape[1:]))
        return full.reshape(chains, -1, *array.shape[1:])

    posterior = {
        name: by_chain(value[:, 0] if value.shape[1] == 1 else value) * _unit(states, name, scale)
        for name, value in reported.items()
        if _is_public(name)
    }
    stats = {name: by_chain(stat) for name, stat in inference.sample_stats.items()}
    return Trace(posterior, stats, states.transform.levels)


def log_likelihood(states: States, scale: float) -> float:
    chosen, weights = states.representative(256)
    totals = [
        Likelihood(states.model, states.data_in(part[0]), _BINS_PER_OCTAVE).total(
            states.inference.at(part)
        )
        for part in np.split(chosen, chosen.size if states.imputations else 1)
    ]
    return float(weights @ np.concatenate(totals) - states.data.counts.sum() * np.log(scale))


def evidence(states: States, scale: float) -> tuple[float, float]:
    details, error = log_evidence(states.model, states.data, np.random.default_rng(0))
    # Flat priors on different numbers of scaling coefficients could not be compared. Each gets
    # the normal prior under which they alone would give the series its variance.
    centred = states.values - states.values.mean()
    scaling = states.transform.forward(centred)[0]
    smooth = np.sum(log_normal(scaling, (1 + centred @ centred) / scaling.size, NUMPY))
    return details + smooth - centred.size * np.log(scale), error


def _is_public(name: str) -> bool:
    return not name.startswith("_")


def _unit(states: States, name: str, scale: float) -> float:
    with np.errstate(over="ignore", under="ignore"):
        return float(np.float64(scale) ** states.model.units.get(name, 0))
