import numpy as np
import pytest
import pywt

from bayeswave.transforms import named_bank

WAVELETS = ["haar", "db3", "sym10"]


@pytest.mark.parametrize("name", WAVELETS)
def test_analysis_is_pywavelets_stationary_transform_up_to_a_shift(name):
    series = np.random.default_rng(0).standard_normal(2048)
    expected = [detail for _, detail in pywt.swt(series, name, 4)][::-1]
    for ours, theirs in zip(named_bank(name).analyse(series, 4), expected, strict=True):
        shift = ours.argmax() - theirs.argmax()
        np.testing.assert_allclose(ours, np.roll(theirs, shift), atol=1e-12)


@pytest.mark.parametrize("name", WAVELETS)
def test_synthesis_of_every_level_restores_all_but_the_mean(name):
    series, bank = np.random.default_rng(1).standard_normal(64), named_bank(name)
    restored = bank.synthesise(bank.analyse(series, 6))
    np.testing.assert_allclose(restored, series - series.mean(), atol=1e-9)


@pytest.mark.parametrize("name", WAVELETS)
def test_coefficients_sit_at_the_sample_they_describe(name):
    energy = named_bank(name).analyse(np.eye(1001)[500], 5) ** 2
    centres = energy @ np.arange(1001)
    assert np.all(np.abs(centres - 500) <= 0.5 * 2 ** np.arange(1, 6))
