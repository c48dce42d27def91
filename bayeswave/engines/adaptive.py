"""The default model answers through its trained networks."""

from bayeswave.adaptive import AdaptivePosterior, fit_adaptive
from bayeswave.data import Data
from bayeswave.engines.base import Engine
from bayeswave.models import Adaptive


class AdaptiveEngine(Engine):
    model: Adaptive
    default_wavelet = "several"

    def check(self) -> None:
        if self.options.transform == "dwt":
            raise ValueError(
                "The adaptive model is translation invariant by design. For transform='dwt' "
                "choose a paper's model, such as model='bivariate_t'."
            )

    def infer(self, data: Data) -> AdaptivePosterior:
        options, sigma = self.options, self.options.sigma
        if sigma is not None and not isinstance(sigma, str):
            sigma = 1.0 if data.error_bars is None else data.error_bars
        return fit_adaptive(
            data.y,
            noise=self.model.noise,
            wavelet=options.wavelet,
            levels=options.levels,
            boundary=options.boundary,
            sigma=sigma,
        )
