import re

import numpy as np
import pytest
import pywt
from support import adaptive_fit

import bayeswave as bw


def error(curve, truth):
    return np.mean((curve - truth) ** 2)


def oracle_threshold_error(values, truth):
    """Stationary hard thresholding by PyWavelets, with the best wavelet and threshold."""
    errors = []
    for name in ("haar", "sym8"):
        smooth, *details = pywt.swt(np.r_[values, values[::-1]], name, 6, trim_approx=True)
        for threshold in (2.5, 3.0, 3.5):
            kept = [pywt.threshold(detail, threshold, "hard") for detail in details]
            errors.append(error(pywt.iswt([smooth, *kept], name)[: values.size], truth))
    return min(errors)


@pytest.mark.parametrize("snr", [2, 10])
@pytest.mark.parametrize("signal", ["Blocks", "Bumps", "Piece-Regular", "QuadChirp", "Riemann"])
def test_beats_thresholding_that_knows_the_noise_and_the_truth(simulate, signal, snr):
    truth, values = simulate(signal, snr=snr)
    assert error(adaptive_fit(values).mean, truth) < oracle_threshold_error(values, truth)


@pytest.mark.parametrize("n", [64, 1000, 40_000])
def test_pure_noise_gives_a_nearly_flat_line(n):
    series = np.random.default_rng(n).standard_normal((3 if n > 1000 else 10, n))
    assert np.median([adaptive_fit(values).mean.std() for values in series]) < 2 / np.sqrt(n) + 0.02


def test_a_steady_tone_is_found_below_the_noise():
    truth = 0.7 * np.sin(0.9 * np.arange(2000))
    values = truth + np.random.default_rng(0).standard_normal(2000)
    assert error(adaptive_fit(values).mean, truth) < 0.1 * truth.var()


@pytest.mark.parametrize("signal", ["Blocks", "HeaviSine"])
def test_a_huge_signal_is_not_distorted(simulate, signal):
    truth, values = simulate(signal, snr=1e9)
    assert error(adaptive_fit(values).mean, truth) < 1


def test_weights_follow_the_smoothness_of_the_curve(simulate):
    def haar_share(signal):
        return int(re.search(r"haar (\d+)%", adaptive_fit(simulate(signal)[1]).summary())[1])

    assert haar_share("Blocks") > 50
    assert haar_share("Doppler") < 10


@pytest.mark.parametrize("kind", ["white", "heavy", "correlated", "varying"])
def test_a_periodic_fit_moves_with_the_series(simulate, kind):
    values = simulate(kind=kind, n=512)[1]
    still, moved = (
        adaptive_fit(np.roll(values, shift), noise=kind, boundary="periodic") for shift in (0, 37)
    )
    np.testing.assert_allclose(moved.mean, np.roll(still.mean, 37), atol=1e-3)
    np.testing.assert_allclose(moved.sd, np.roll(still.sd, 37), atol=1e-3)


@pytest.mark.parametrize("kind", ["white", "heavy", "correlated", "varying"])
def test_the_fit_follows_sign_units_and_offset(simulate, kind):
    values = simulate(kind=kind)[1]
    plain, changed = adaptive_fit(values), adaptive_fit(7 - 1.7 * values)
    np.testing.assert_allclose((7 - changed.mean) / 1.7, plain.mean, atol=1e-4)
    lower = (7 - changed.band(0.9)[1]) / 1.7
    np.testing.assert_allclose(lower, plain.band(0.9)[0], atol=1e-4)


def test_the_input_is_left_alone_and_the_answer_repeats(simulate):
    values = simulate(kind="heavy")[1]
    values[::17] = np.nan
    values.flags.writeable = False
    first, second = adaptive_fit(values), adaptive_fit(values)
    np.testing.assert_array_equal(first.mean, second.mean)
    np.testing.assert_array_equal(first.sd, second.sd)


@pytest.mark.parametrize("name", ["haar", "db5", "coif4"])
def test_a_chosen_wavelet_is_the_only_one(simulate, name):
    truth, values = simulate()
    fit = adaptive_fit(values, wavelet=pywt.Wavelet(name))
    assert re.search(rf"wavelet +{name}\n", fit.summary())
    assert error(fit.mean, truth) < 0.2


def test_coarser_levels_than_those_asked_for_keep_their_noise():
    values = np.random.default_rng(0).standard_normal(4096)
    # A long wavelet, whose three levels take nearly exactly the top seven eighths of the spectrum.
    fit = adaptive_fit(values, wavelet=pywt.Wavelet("sym8"), levels=3)
    assert fit.mean.var() == pytest.approx(1 / 8, rel=0.35)
    assert np.mean(fit.sd**2) == pytest.approx(fit.mean.var(), rel=0.5)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
@pytest.mark.parametrize("noise", ["auto", "heavy", "correlated", "varying"])
@pytest.mark.parametrize("n", [8, 9, 13, 31])
def test_short_series_work(n, noise, boundary):
    values = np.random.default_rng(n).standard_normal(n)
    fit = adaptive_fit(values, noise=noise, boundary=boundary)
    assert fit.mean.std() < 1.1 * values.std()
    assert np.all((fit.sd > 0.02) & (fit.sd < 5))
    assert np.isfinite(fit.band(kind="predictive")).all()


@pytest.mark.parametrize("n", [64, 128, 256])
@pytest.mark.parametrize("name", bw.datasets.SIGNALS)
def test_a_short_series_is_not_made_worse(name, n):
    series = [bw.datasets.simulate(name, n, random_seed=seed) for seed in range(8)]
    fitted = np.mean([error(bw.fit(y).mean, truth) for _, y, truth in series])
    assert fitted < np.mean([error(y, truth) for _, y, truth in series])


def test_a_repeated_shape_is_learnt_from_its_repeats():
    """The same beats, once in step and once each stretched differently."""
    rng, phase = np.random.default_rng(0), np.arange(1200) / 40

    def error_at(phase):
        truth = 12 * np.exp(-(((phase % 1 - 0.3) / 0.06) ** 2)) + 4 * (phase % 1 > 0.6)
        return error(bw.fit(truth + rng.standard_normal(truth.size)).mean, truth)

    late = np.interp(phase, np.arange(31), np.arange(31) + np.cumsum(rng.uniform(-0.02, 0.02, 31)))
    wild = np.interp(phase, np.cumsum(np.r_[0, 2 ** rng.uniform(-1.3, 1, 40)]), np.arange(41))
    assert error_at(late) < 0.75 * error_at(wild)


def test_the_real_distances_are_used():
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(400))
    truth = 60 * np.sin(9 * x)
    y = truth + rng.standard_normal(400)
    fit = bw.fit(y, x=x)
    assert fit.sigma == pytest.approx(1, rel=0.12)
    assert error(fit.mean, truth) < min(0.1, 0.2 * error(bw.fit(y).mean, truth))


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_positions_may_nearly_meet(boundary):
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(200))
    x[50] = np.nextafter(x[49], 1)
    truth = 5 * np.sin(2 * np.pi * x)
    assert error(bw.fit(truth + rng.standard_normal(200), x=x, boundary=boundary).mean, truth) < 0.2
