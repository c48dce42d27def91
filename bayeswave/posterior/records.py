"""Saving and restoring a posterior of any kind."""

from bayeswave._support.types import Record
from bayeswave.posterior.base import CurvePosterior


def posterior_to_record(posterior: CurvePosterior) -> Record:
    return {"kind": posterior.kind, "state": posterior.to_record()}


def posterior_from_record(record: Record) -> CurvePosterior:
    # Imported here because an average holds posteriors, and so imports this module.
    from bayeswave.adaptive import AdaptivePosterior
    from bayeswave.posterior.average import AveragePosterior
    from bayeswave.posterior.noise_free import NoiseFreePosterior
    from bayeswave.posterior.wavelet import WaveletPosterior

    known = (AdaptivePosterior, AveragePosterior, NoiseFreePosterior, WaveletPosterior)
    kinds: dict[str, type[CurvePosterior]] = {kind.kind: kind for kind in known}
    return kinds[record["kind"]].from_record(record["state"])
