import io
import os
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayeswave as bw
from bayeswave.cli import main
from bayeswave.cli.models import _value
from bayeswave.models import MODELS

N = 64
SERIES = pd.Series(
    np.round(4 * np.sin(np.arange(N) / 6) + np.random.default_rng(0).normal(size=N), 2),
    pd.date_range("2024-01-01", periods=N, name="date"),
    name="flow",
)
FIT = ["fit", "in.csv", "--model", "normal"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SERIES.to_csv("in.csv")
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        found = main(arguments)
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return run


def table(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_table_is_the_default_fit_and_the_summary_goes_to_standard_error(run):
    out, err = run("fit", "in.csv")
    fit = bw.fit(SERIES)
    assert out.splitlines()[0] == "date,observed,mean,sd,lower,upper"
    assert table(out).index.tolist() == SERIES.index.strftime("%Y-%m-%d").tolist()
    assert_allclose(table(out).T, [SERIES, fit.mean, fit.sd, *fit.band()], rtol=1e-12)
    assert err.startswith("Read column 'flow' against column 'date', lines 2 to 65.\n")
    assert str(fit.summary()).splitlines()[0] in err


@pytest.mark.parametrize(
    ("options", "model", "keywords"),
    [
        (
            "--model normal --wavelet haar --levels 3 --boundary periodic --sigma 0.8",
            "normal",
            {"wavelet": "haar", "levels": 3, "boundary": "periodic", "sigma": 0.8},
        ),
        (
            "--model bivariate_t --set df=3 --set weight_prior=Beta(1,b=9) --method map "
            "--transform stationary --sigma level",
            bw.models.BivariateT(df=3, weight_prior=bw.priors.Beta(1, 9)),
            {"method": "map", "transform": "stationary", "sigma": "level"},
        ),
        (
            "--model normal --method gibbs --draws 2000 --tune 200 --chains 2 --seed 1",
            "normal",
            {"method": "gibbs", "draws": 2000, "tune": 200, "chains": 2, "random_seed": 1},
        ),
    ],
    ids=["transform", "settings", "sampling"],
)
def test_options_reach_the_fit(run, options, model, keywords):
    found = table(run("fit", "in.csv", *options.split()).out)
    assert_allclose(found["mean"], bw.fit(SERIES, model, **keywords).mean, rtol=1e-12)


def test_another_rule_and_band(run):
    found = table(run(*FIT, "--rule", "median", "--prob", "0.8", "--band", "predictive").out)
    fit = bw.fit(SERIES, "normal", rule="median")
    expected = [*fit.band(0.8, "predictive"), fit.estimate]
    assert_allclose(found[["lower", "upper", "estimate"]].T, expected, rtol=1e-12)


def test_error_bars(run):
    bars = np.linspace(0.5, 2, N)
    SERIES.to_frame().assign(error=bars).to_csv("in.csv")
    found = table(run("fit", "in.csv", "--error-column", "error").out)
    assert_allclose(found["mean"], bw.fit(SERIES, sigma=bars).mean, rtol=1e-12)


@pytest.mark.parametrize(
    "arguments",
    [
        "in.csv --all-columns",
        "in.csv --column flow =level",
        "in.csv --column flow --column 3",
        "--column flow =level in.csv",
        "--column flow in.csv --column 3",
    ],
)
def test_several_columns_are_each_fitted_as_they_would_be_alone(run, arguments):
    SERIES.to_frame().assign(**{"=level": SERIES.shift(5) ** 2}).to_csv("in.csv")
    out, err = run("fit", "--model", "normal", *arguments.split())
    alone = [table(run(*FIT, "--column", name).out) for name in ("flow", "=level")]
    expected = alone[0].add_prefix("flow_").join(alone[1].add_prefix("'=level_"))
    pd.testing.assert_frame_equal(table(out), expected)
    assert err.startswith("Read columns 'flow', '=level' against column 'date'")


def test_many_columns_with_no_names(run, folder):
    np.savetxt("in.csv", np.random.default_rng(0).normal(size=(N, 13)))
    out, err = run(*FIT, "--all-columns", "--quiet", "--plot", "out.png")
    assert table(out).columns[-1] == "column_13_upper"
    assert "the first 12 of the 13" in err
    assert "take one --column" in run(*FIT, "--all-columns", "--save", "out.nc", status=1).err
    assert names_in(folder) == ["in.csv", "out.png"]


def test_trouble_in_one_of_several_columns_names_it(run, monkeypatch):
    def fit(y, *_, **__):
        if y.name == "level":
            raise ValueError("Bad.")
        warnings.warn("Odd.", stacklevel=1)

    SERIES.to_frame().assign(level=-SERIES).to_csv("in.csv")
    monkeypatch.setattr(bw, "fit", fit)
    assert run(*FIT, "--all-columns", status=1).err.splitlines() == [
        "bayeswave: warning: In 'flow': Odd.",
        "bayeswave: error: In 'level': Bad.",
    ]


def test_rows_keep_their_order_unless_gaps_are_filled(run):
    kept = SERIES.drop(SERIES.index[20:23])[::-1]
    kept.to_csv("in.csv")
    assert_array_equal(table(run(*FIT).out)["observed"], kept)
    filled = table(run(*FIT, "--fill-gaps").out)
    assert_array_equal(filled["observed"], kept.reindex(SERIES.index))
    assert filled.drop(columns="observed").notna().all(axis=None)


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("10", pd.date_range("2024-01-01", "2024-03-04", periods=10)),
        ("36h", pd.date_range("2024-01-01", "2024-03-04", freq="36h")),
        ("MS", pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01"])),
        ("at.csv", pd.to_datetime(["2024-02-10 06:00", "2024-01-05 18:30"])),
    ],
)
def test_the_curve_is_written_at_other_times(run, folder, at, expected):
    (folder / "at.csv").write_text("site,date\na,2024-02-10 06:00\nb,2024-01-05 18:30\n")
    found = table(run(*FIT, "--at", at).out)
    assert pd.to_datetime(found.index).tolist() == expected.tolist()
    assert [found.index.name, *found] == ["date", "mean", "sd", "lower", "upper"]
    assert_allclose(found, bw.fit(SERIES, "normal").predict(expected).to_dataframe())


@pytest.mark.parametrize(
    ("at", "expected"),
    [("3", [0, 0.35, 0.7]), ("0.1", np.arange(8) / 10), ("at.txt", [0.5, 0.25, 0.5])],
)
def test_the_curve_is_written_at_other_numbers(run, folder, at, expected):
    x = np.append(np.random.default_rng(0).uniform(0, 0.7, N - 3).round(2), [0.7, 0, 0])
    pd.DataFrame({"x": x, "a": SERIES.to_numpy(), "b": -SERIES.to_numpy()}).to_csv("in.csv")
    (folder / "at.txt").write_text("0.5\n0.25\n0.5\n")
    out, err = run(*FIT, "--time", "x", "--column", "a", "b", "--at", at)
    assert_array_equal(table(out).index, expected)
    assert_allclose(table(out)["a_mean"], bw.fit(SERIES, "normal", x=x).predict(expected).mean)
    assert "Extrapolating" not in err
    assert_array_equal(table(run(*FIT, "--time=x", "--column=a", "--fill-gaps").out).index[0], 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "0.5"], "a step needs a unit"),
        (["--at", "absent.csv"], "none of these"),
        (["--at", "1"], "at least 2"),
        (["--at", "1ms"], "the limit is"),
        (["--at", "1h", "--no-time"], "a step has no unit"),
        (["--at=-2.5", "--no-time"], "above zero"),
        (["--at", "at.txt"], "must hold dates"),
        (["--at", "at.txt", "-o", "at.txt"], "overwrite the input"),
        (["--at", "9", "--rule", "hard"], "own positions"),
    ],
)
def test_unusable_positions_are_refused(run, folder, options, message):
    (folder / "at.txt").write_text("1\n2\n")
    assert message in run(*FIT, *options, status=1).err


@pytest.mark.parametrize(
    "text", ["heavy,correlated", "(heavy, correlated)", "'heavy','correlated'"]
)
def test_a_setting_may_be_a_list_of_words(text):
    assert _value(text) == ("heavy", "correlated")


@pytest.mark.parametrize(("family", "size"), [("poisson", "exposure"), ("binomial", "trials")])
def test_counts_are_fitted_with_their_sizes(run, family, size):
    sizes = np.arange(N) % 9
    counts = np.random.default_rng(0).binomial(sizes, 0.3)
    pd.DataFrame({"cases": counts, "of": sizes}, SERIES.index).to_csv("in.csv")
    out, err = run("fit", "in.csv", "--family", family, f"--{size}-column", "of")
    assert_allclose(table(out), bw.fit(counts, family=family, **{size: sizes}).to_dataframe())
    assert family in err
    assert f"--family {family}" in run(*FIT, f"--{size}-column", "of", status=1).err
    assert (
        "than trials"
        in run(*FIT, "--column=cases", "--family=binomial", "--trials=2", status=1).err
    )


def test_files_are_written(run, folder):
    printed = run(*FIT).out
    assert run(*FIT, "-qo", "out.csv", "--plot", "out.png", "--save", "out.nc") == ("", "")
    assert names_in(folder) == ["in.csv", "out.csv", "out.nc", "out.png"]
    assert (folder / "out.csv").read_text().splitlines() == printed.splitlines()
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")
    assert_allclose(bw.load("out.nc").mean, table(printed)["mean"], rtol=1e-12)


def test_text_stays_text_in_a_spreadsheet_and_in_a_plot(run, folder):
    labels = pd.Index([f"{'=+-@'[i % 4]}A{i}" for i in range(N)], name="=label")
    SERIES.set_axis(labels).rename(r"$\cost$").to_csv("in.csv")
    found = table(run(*FIT, "--time", "1", "--plot", "out.png").out)
    assert [found.index.name, *found.index] == [f"'{text}" for text in ["=label", *labels]]


def test_a_time_column_cannot_take_the_name_of_a_result(run):
    SERIES.rename_axis("mean").to_csv("in.csv")
    assert run(*FIT).out.startswith("time,observed,mean,")


def test_a_warning_is_one_line(run, folder):
    (folder / "in.csv").write_text(SERIES.to_csv() + "Total,1\n")
    (line,) = run(*FIT, "--quiet").err.splitlines()
    assert line.startswith("bayeswave: warning: Skipped the totals")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "required"),
        ("fit in.csv --colum flow", 2, "unrecognized"),
        ("fit --column flow", 2, "FILE is required"),
        ("fit in.csv --column flow --all-columns", 2, "not allowed with"),
        ("fit in.csv --prob 95", 2, "between 0 and 1"),
        ("fit in.csv --set df", 2, "NAME=VALUE"),
        ("fit in.csv --sigma error", 2, "--error-column"),
        ("fit absent.csv", 1, "Cannot read absent.csv"),
        ("fit .", 1, "Cannot read"),
        ("fit in.csv --column flwo", 1, "Did you mean 'flow'"),
        ("fit in.csv --model bivariate", 1, "Did you mean 'bivariate_t'"),
        ("fit in.csv --model normal --method gibs", 1, "gibbs"),
        ("fit in.csv --model bivariate_t --set dff=3", 1, "Did you mean 'df'"),
        ("fit in.csv --model bivariate_t --set df=-1", 1, "df must be"),
        ("fit in.csv --model normal --set weight_prior=Betta(1,9)", 1, "Did you mean 'Beta'"),
        ("fit in.csv --model normal --levels 40", 1, "levels"),
        ("fit in.csv --sigma 1 --error-column e", 1, "Use one of them"),
        ("fit in.csv --output ./in.csv", 1, "would overwrite the input"),
        ("fit in.csv --save in.csv", 1, "would overwrite the input"),
        ("fit in.csv --output a.csv --save a.csv", 1, "the same file"),
        ("fit in.csv --output absent/a.csv", 1, "does not exist"),
        ("fit in.csv --output a.xlsx", 1, "writes CSV"),
        ("fit in.csv --plot a.doc", 1, ".png"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(run, folder, arguments, status, message):
    out, err = run(*arguments.split(), status=status)
    (line,) = err.splitlines()
    assert line.startswith("bayeswave: error: ")
    assert message in line
    assert (out, names_in(folder)) == ("", ["in.csv"])


def test_the_input_is_recognised_under_another_name(run, folder, monkeypatch):
    os.link("in.csv", "link.csv")
    assert "overwrite the input" in run(*FIT, "-o", "link.csv", status=1).err
    with (folder / "in.csv").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert "overwrite the input" in run("fit", "-", "-o", "in.csv", status=1).err


@pytest.mark.parametrize(
    ("failure", "status"),
    [(OSError("Disk full"), 1), (KeyError("bug"), 1), (KeyboardInterrupt, 130)],
)
def test_a_failure_while_writing_changes_no_file(run, folder, monkeypatch, failure, status):
    def write_half(self, path, **options):
        path.write_text("half")
        raise failure

    (folder / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", write_half)
    err = run(*FIT, "-o", "out.csv", "--save", "out.nc", status=status).err
    assert len(err.splitlines()) == 1
    assert names_in(folder) == ["in.csv", "out.csv"]
    assert (folder / "out.csv").read_text() == "old"


def test_models_are_listed_with_methods_and_settings(run):
    entries = {entry.partition(":")[0]: entry for entry in run("models").out.split("\n\n")}
    assert list(entries)[:-1] == list(MODELS)
    assert "gibbs" in entries["bivariate_t"]
    assert "df=5" in entries["bivariate_t"]


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=True, **options)


def test_a_pipe_in_an_ascii_locale():
    piped = SERIES.rename_axis("époque").to_csv().encode("utf-16")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = python("-m", "bayeswave", "fit", "-", *FIT[2:], input=piped, env=environment)
    assert_array_equal(table(result.stdout.decode())["observed"], SERIES)
    assert result.stdout.decode().startswith("époque,")


@pytest.mark.parametrize(
    ("arguments", "expected"), [("--version", bw.__version__), ("fit --help", "--day-first")]
)
def test_help_and_version_load_no_heavy_library(arguments, expected):
    result = python("-X", "importtime", "-m", "bayeswave", *arguments.split(), text=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert expected in result.stdout
    assert not loaded & {"pandas", "xarray", "matplotlib", "pymc", "arviz"}
