import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import noisy

import bayeswave as bw

# With 8 columns or more, smoothing the wrong way would raise no error.
COLUMNS = {name: noisy("bumps", 64, seed=seed) for seed, name in enumerate("abcdefghi")}
PANDAS = pd.DataFrame(COLUMNS)


@pytest.mark.parametrize("axis", [-1, 0, 1])
@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_any_dataframe_is_smoothed_as_pandas_is_and_keeps_its_kind(make, axis):
    given = make(COLUMNS)
    expected = bw.denoise(PANDAS, "laplace", axis=axis)
    found = bw.denoise(given, "laplace", axis=axis)
    assert type(found) is type(given)
    assert found.schema == given.schema
    assert_allclose(np.asarray(found), expected)
    assert_array_equal(np.asarray(given), PANDAS)


def test_lazy_frames_come_back_lazy():
    found = bw.denoise(pl.LazyFrame(COLUMNS), "laplace")
    assert_allclose(found.collect(), bw.denoise(PANDAS, "laplace"))
    dated = PANDAS.set_index(pd.date_range("2020", periods=64))
    found = bw.denoise(dd.from_pandas(dated, npartitions=2), "laplace").compute()
    pd.testing.assert_frame_equal(found, bw.denoise(dated, "laplace"), check_freq=False)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_nulls_whole_numbers_and_a_column_of_times(make):
    whole = [None if row == 5 else round(10 * value) for row, value in enumerate(COLUMNS["a"])]
    days = pd.date_range("2020", periods=64)[np.random.default_rng(0).permutation(64)]
    x = make({"day": days.to_numpy()})["day"]
    with pytest.warns(UserWarning, match="left as NaN.*column 'none'"):
        found = bw.denoise_with_band(make({"whole": whole, "none": [None] * 64}), "laplace", x=x)
    assert_allclose(found.upper["whole"], bw.fit(whole, "laplace", x=days).band()[1])
    assert np.isnan(found.upper["none"].to_numpy()).all()
    with pytest.raises(TypeError, match=r"column 'day'.*Times belong in x"):
        bw.denoise(make({"day": x, "whole": whole}), "laplace")


@pytest.mark.parametrize(
    "given",
    [
        pl.Series("a", COLUMNS["a"]),
        pa.chunked_array([COLUMNS["a"]]),
        *(make({"a": COLUMNS["a"]}) for make in (pl.DataFrame, pl.LazyFrame, pa.table)),
    ],
    ids=lambda given: type(given).__name__,
)
def test_a_fit_of_one_column_without_an_index_gives_arrays(given):
    found = bw.fit(given, "laplace").mean
    assert type(found) is np.ndarray
    assert_array_equal(found, bw.fit(COLUMNS["a"], "laplace").mean)


def test_what_could_be_misread_is_refused():
    with pytest.raises(ValueError, match="a fit is of one series"):
        bw.fit(pl.DataFrame(COLUMNS), "laplace")
    with pytest.raises(TypeError, match=r"RecordBatch.*axis=0"):
        bw.denoise(pa.record_batch(COLUMNS), "laplace")
