import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayeswave import datasets


@pytest.mark.parametrize("name", datasets.SIGNALS)
def test_signals_are_those_of_pywavelets(name):
    np.testing.assert_allclose(
        datasets.signal(name, 1024), pywt.data.demo_signal(name, 1024), atol=1e-12
    )


@given(name=st.sampled_from(datasets.SIGNALS), n=st.integers(8, 3000), snr=st.floats(0.1, 100))
def test_any_length_and_signal_to_noise_ratio(name, n, snr):
    x, y, truth = datasets.simulate(name, n, snr, random_seed=0)
    assert x.shape == y.shape == truth.shape == (n,)
    assert truth.std() == pytest.approx(snr)


def test_t_noise_has_unit_variance_and_heavy_tails():
    _, y, truth = datasets.simulate("blocks", 200_000, noise="t", df=6, random_seed=0)
    assert np.var(y - truth) == pytest.approx(1, abs=0.02)
    assert stats.kstest((y - truth) * np.sqrt(1.5), stats.t(6).cdf).pvalue > 0.01


def test_real_series_are_what_pywavelets_ships():
    np.testing.assert_array_equal(datasets.ecg(), pywt.data.ecg())
    nino = datasets.el_nino()
    np.testing.assert_array_equal([nino.index, nino], pywt.data.nino())


def test_the_motorcycle_readings_are_whole():
    readings = datasets.motorcycle()
    assert (readings.index.name, readings.name) == ("time (ms)", "acceleration (g)")
    assert (len(readings), readings.index.nunique()) == (133, 94)
    assert readings.index.is_monotonic_increasing
    # The range and means of the table in R's MASS.
    assert (readings.index[0], readings.index[-1]) == (2.4, 57.6)
    assert (readings.min(), readings.max()) == (-134, 75)
    assert [np.mean(readings.index), readings.mean()] == pytest.approx([25.178947, -25.545865])


def test_the_coal_disasters_are_counted_for_every_year():
    counts = datasets.coal_disasters()
    assert (counts.index.name, counts.name, counts.dtype.kind) == ("year", "disasters", "i")
    assert counts.index.tolist() == list(range(1851, 1963))
    assert counts.iloc[:6].tolist() == [4, 5, 4, 1, 0, 4]
    assert (counts.sum(), counts.loc[:1890].sum()) == (191, 125)


def test_glint_has_spikes():
    _, y, truth = datasets.glint_like(random_seed=0)
    assert np.abs(y - truth).max() > 10 * np.median(np.abs(y - truth))
