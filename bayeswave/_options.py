"""What the user asked for, checked once, before any work is done."""

import inspect
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pywt

from bayeswave._support.errors import one_of, real_number, suggestion, whole_number
from bayeswave._support.types import FloatArray, Record, Seed
from bayeswave.data import Observations
from bayeswave.models import MODELS, Adaptive, Model
from bayeswave.models.records import model_from_record, model_to_record
from bayeswave.posterior.base import RULES
from bayeswave.samplers import ALGORITHMS, Algorithm
from bayeswave.transforms import BOUNDARIES, TRANSFORMS, Transform, make_transform, max_depth
from bayeswave.transforms.wavelets import orthogonal_wavelet, wavelet_from_record, wavelet_to_record

# The most numbers that one request may hold at once: 2 GB of floats.
MAX_CELLS = 2**28
MAX_DRAWS = 10**6
_SHARED = ("x", "wavelet", "levels", "boundary", "transform", "sigma", "rule")
_SAMPLING = ("draws", "tune", "chains", "random_seed", "progressbar")


def check_size(cells: int, request: str, remedy: str) -> None:
    """Refuse a request that would hold more than `MAX_CELLS` numbers."""
    if cells > MAX_CELLS:
        raise ValueError(
            f"{request} would need {8 * cells / 2**30:,.1f} GB, over the limit of "
            f"{8 * MAX_CELLS / 2**30:.0f} GB. {remedy}"
        )


def random_generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        whole_number("random_seed", seed, minimum=0)
    return np.random.default_rng(seed)


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `fit`, but for the data. None leaves the choice to the model."""

    model: Model | Adaptive
    method: str = "eb"
    wavelet: pywt.Wavelet | None = None
    levels: int | None = None
    boundary: str = "reflect"
    transform: str | None = None
    sigma: float | str | FloatArray | None = None
    rule: str = "mean"
    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    random_seed: Seed = None
    progressbar: bool = True
    method_options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, model: object, method: str = "eb", **given: Any) -> Self:
        """Options from a user's keywords; those that `fit` does not name belong to the method."""
        known = {name: given.pop(name) for name in (*_SHARED, *_SAMPLING) if name in given}
        options = cls(_as_model(model), method, **known, method_options=given)
        if options.wavelet is not None:
            options = replace(options, wavelet=orthogonal_wavelet(options.wavelet))
        options._check_choices()
        options._check_method()
        return options

    @property
    def algorithm(self) -> Algorithm:
        assert isinstance(self.model, Model)
        return ALGORITHMS[self.model.methods[self.method]]

    def with_error_bars(self, observations: Observations) -> Self:
        """Place a vector of error bars on the series' grid."""
        if self.sigma is None or isinstance(self.sigma, str) or np.ndim(self.sigma) == 0:
            return self
        bars = observations.to_grid(self.sigma, "sigma")
        invalid = np.flatnonzero((~(bars > 0) & ~np.isnan(observations.values))[observations.rows])
        if invalid.size:
            raise ValueError(
                f"sigma must be positive wherever y is observed, but is "
                f"{bars[observations.rows][invalid[0]]} at position {invalid[0]}."
            )
        return replace(self, sigma=bars)

    def depth(self, n: int) -> int | None:
        """`levels`, if a series of n points has that many."""
        if self.levels is not None and self.levels > max_depth(n):
            raise ValueError(
                f"levels={self.levels} is too many for {n} points, which have {max_depth(n)}."
            )
        return self.levels

    def make_transform(self, n: int, name: str | None = None) -> Transform:
        """The transform of a paper's model."""
        coarsest = min(getattr(self.model, "coarsest_level", 3), max_depth(n) // 2)
        depth, name = self.depth(n) or max_depth(n) - coarsest, name or self.transform or "dwt"
        if name == "stationary":
            remedy = "Use transform='dwt', fewer levels, or a shorter series."
            check_size(4 * 2 * n * depth, f"A stationary transform of {n:,} points", remedy)
        wavelet = self.wavelet or orthogonal_wavelet("sym8")
        return make_transform(name, n, wavelet, int(depth), self.boundary)

    def methods_that(self, ability: str) -> str:
        """The model's methods that have one of `Algorithm`'s abilities, for a message."""
        assert isinstance(self.model, Model)
        able = [k for k, v in self.model.methods.items() if getattr(ALGORITHMS[v], ability)]
        return ", ".join(map(repr, able))

    def to_record(self) -> Record:
        """What it takes to describe the fit, and to repeat it on other data."""
        sigma = self.sigma
        return {
            "model": model_to_record(self.model),
            "wavelet": self.wavelet and wavelet_to_record(self.wavelet),
            "levels": self.levels and int(self.levels),
            "sigma": sigma if sigma is None or np.ndim(sigma) or sigma == "level" else float(sigma),
            **{name: getattr(self, name) for name in ("method", "boundary", "transform", "rule")},
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        wavelet = record["wavelet"] and wavelet_from_record(record["wavelet"])
        rebuilt: Record = {"model": model_from_record(record["model"]), "wavelet": wavelet}
        return cls(**record | rebuilt)

    def _check_choices(self) -> None:
        one_of("boundary", self.boundary, BOUNDARIES)
        one_of("rule", self.rule, RULES)
        if self.transform is not None:
            one_of("transform", self.transform, TRANSFORMS)
        if self.levels is not None:
            whole_number("levels", self.levels)
        if isinstance(self.sigma, str):
            one_of("sigma", self.sigma, ("level",))
        elif self.sigma is not None and np.ndim(self.sigma) == 0:
            real_number("sigma", np.asarray(self.sigma).item(), above=0)
        elif self.sigma is not None and not isinstance(self.model, Adaptive):
            raise ValueError(
                "A vector of error bars needs fit or denoise with model='adaptive'. Everything "
                "else takes one sigma for all points."
            )
        steps = whole_number("draws", self.draws) + whole_number("tune", self.tune, minimum=0)
        if steps * whole_number("chains", self.chains) > MAX_DRAWS:
            raise ValueError(
                f"chains * (draws + tune) is {steps * self.chains:,}, over the limit of "
                f"{MAX_DRAWS:,}. Ask for fewer draws."
            )
        if self.random_seed is not None:
            random_generator(self.random_seed)

    def _check_method(self) -> None:
        model = self.model
        one_of(f"method for model {model.name!r}:", self.method, getattr(model, "methods", ("eb",)))
        accepted: list[str] = []
        if isinstance(model, Adaptive):
            if self.transform == "dwt":
                raise ValueError(
                    "The adaptive model is translation invariant by design. For transform='dwt' "
                    "choose a paper's model, such as model='bivariate_t'."
                )
        else:
            if self.transform == "stationary" and not self.algorithm.is_point:
                raise ValueError(
                    f"method={self.method!r} needs independent coefficients, which the stationary "
                    f"transform does not give. Use transform='dwt', or one of the methods "
                    f"{self.methods_that('is_point')}."
                )
            parameters = inspect.signature(self.algorithm.infer).parameters.values()
            if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
                return
            accepted = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
        for name in self.method_options:
            if name not in accepted:
                hint = suggestion(name, [*accepted, *_SHARED, *_SAMPLING])
                if name in vars(model):
                    hint = f" Give it to the model: model={type(model).__name__}({name}=...)."
                raise TypeError(f"Unknown option {name!r} for method {self.method!r}.{hint}")


def _as_model(model: object) -> Model | Adaptive:
    if isinstance(model, Model | Adaptive):
        return model
    if isinstance(model, type) and issubclass(model, Model | Adaptive):
        return model()
    return MODELS[one_of("model", model, MODELS)]()
