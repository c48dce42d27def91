"""The stationary (translation-invariant) transform, at any length."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray, IntArray
from bayeswave.transforms.base import Transform
from bayeswave.transforms.convolution import add_filtered


class StationaryTransform(Transform):
    """Every shift of the decimated transform at once, on a circle.

    The circle is the series itself (`"periodic"`), or the series and its mirror image. Within a
    band the coefficients are listed shift by shift, so neighbours in the list are neighbours in
    one decimated transform, as a block model expects. Variances are averages over the shifts.
    """

    name = "stationary"

    @property
    def shares(self) -> list[float]:
        return [self.n / self._circle / spacing for spacing in self._spacings]

    def forward(self, values: FloatArray) -> list[FloatArray]:
        mirrored = self.boundary == "reflect"
        smooth = np.concatenate([values, values[..., ::-1]], axis=-1) if mirrored else values
        details = []
        for depth in range(self.depth):
            details.append(_filter(smooth, self.wavelet.rec_hi, 2**depth))
            smooth = _filter(smooth, self.wavelet.rec_lo, 2**depth)
        bands = [smooth, *reversed(details)]
        return [band[..., order] for band, order in zip(bands, self._orders, strict=True)]

    def inverse(self, bands: list[FloatArray]) -> FloatArray:
        return self._fold(self._synthesise(bands, gain=0.5))

    def scatter(self, deviations: list[FloatArray]) -> FloatArray:
        # The two halves of the circle hold the same data, so their errors must not average out.
        return self._synthesise(deviations, gain=np.sqrt(0.5))[..., : self.n]

    def variance(self, variances: list[FloatArray], lag: int = 0) -> FloatArray:
        spectrum = sum(
            fft.rfft(band) * fft.rfft(function * np.roll(function, lag * spacing)) / spacing
            for band, function, spacing in zip(
                self._in_place_order(variances), self._functions(), self._spacings, strict=True
            )
        )
        return fft.irfft(spectrum, self._circle)[: self.n]

    def positions(self) -> list[FloatArray]:
        taps = np.arange(self.wavelet.dec_len)
        low, high = (np.square(f) @ taps for f in (self.wavelet.rec_lo, self.wavelet.rec_hi))
        centres = []
        for spacing, order in zip(self._spacings[1:], self._orders[1:], strict=True):
            centre = (order + low * (spacing / 2 - 1) + high * spacing / 2) % self._circle
            centres.append(np.clip(np.minimum(centre, 2 * self.n - 1 - centre), 0, self.n - 1))
        return centres

    @property
    def _circle(self) -> int:
        return 2 * self.n if self.boundary == "reflect" else self.n

    @property
    def _spacings(self) -> list[int]:
        return [2**self.depth, *(2**depth for depth in range(self.depth, 0, -1))]

    @cached_property
    def _orders(self) -> list[IntArray]:
        places = np.arange(self._circle)
        return [np.argsort(places % spacing, kind="stable") for spacing in self._spacings]

    def _in_place_order(self, bands: list[FloatArray]) -> Iterator[FloatArray]:
        for band, order in zip(bands, self._orders, strict=True):
            placed = np.empty(band.shape)
            placed[..., order] = band
            yield placed

    def _functions(self) -> list[FloatArray]:
        """The basis function of each band's first coefficient."""
        smooth, details = np.eye(1, self._circle)[0], []
        for depth in range(self.depth):
            details.append(_filter(smooth, self.wavelet.rec_hi, -(2**depth)))
            smooth = _filter(smooth, self.wavelet.rec_lo, -(2**depth))
        return [smooth, *reversed(details)]

    def _synthesise(self, bands: list[FloatArray], gain: float) -> FloatArray:
        placed = self._in_place_order(bands)
        values = next(placed)
        low, high = gain * np.array([self.wavelet.rec_lo, self.wavelet.rec_hi])
        for depth, detail in zip(range(self.depth - 1, -1, -1), placed, strict=True):
            values = _filter(values, low, -(2**depth)) + _filter(detail, high, -(2**depth))
        return values

    def _fold(self, circle: FloatArray) -> FloatArray:
        if self.boundary == "periodic":
            return circle
        return (circle[..., : self.n] + circle[..., : self.n - 1 : -1]) / 2


def _filter(values: FloatArray, taps: FloatArray, stride: int) -> FloatArray:
    """Sum over l of `taps[l] * values[k + l * stride]`, around the circle."""
    rows = np.require(values, float, ["C", "W"]).reshape(-1, values.shape[-1])
    return _filter_rows(rows, np.array(taps, dtype=float), stride).reshape(values.shape)


@compiled
def _filter_rows(rows: FloatArray, taps: FloatArray, stride: int) -> FloatArray:
    result = np.zeros_like(rows)
    for row in range(len(rows)):
        add_filtered(result[row], rows[row], taps, 0.0, stride)
    return result
