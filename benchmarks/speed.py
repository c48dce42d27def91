"""Time bayeswave beside its peers, and print the tables of docs/speed.md.

python benchmarks/speed.py [JOB ...]

Times are warm medians of wall-clock time, and every claim is a ratio within one run. The unit T is
PyWavelets' `wavedec` plus `waverec` on the same data. Needs the `benchmarks` extra; R's wavethresh
is skipped where it is not installed.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pywt
from tables import print_table

import bayeswave as bw

LARGE = 2**20
TARGETS = {
    "laplace": 5,
    "quasi_cauchy": 5,
    "besov": 3,
    "nig_block": 3,
    "normal": 10,
    "bivariate_t": 10,
}

WAVETHRESH = """
suppressMessages(library(wavethresh))
y <- readBin(commandArgs(TRUE)[1], "double", 2^20)
once <- function() system.time(wr(threshold(wd(y, 8, "DaubLeAsymm"), policy = "BayesThresh")))[[3]]
cat(median(replicate(3, once())))
"""


def series(n: int, seed: int = 0, noise: str = "normal") -> np.ndarray:
    return bw.datasets.simulate("doppler", n, noise=noise, random_seed=seed).y


def seconds(job: Callable[[], object], repeats: int = 7) -> float:
    job()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def unit(y: np.ndarray) -> float:
    mode = "periodization"
    return seconds(lambda: pywt.waverec(pywt.wavedec(y, "sym8", mode), "sym8", mode), 31)


def python(code: str, **environment: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, env=os.environ | environment)


def process_peak(n: int, call: str) -> str:
    """The peak resident memory of a new process that makes one call on `y`."""
    code = (
        f"import bayeswave as bw; y = bw.datasets.simulate('doppler', {n}, random_seed=0).y; {call}"
    )
    status = python(code + "; print(open('/proc/self/status').read())")
    return f"{int(status.split('VmHWM:')[1].split()[0]) / 2**20:.2f} GB"


def fit_with_band(y: np.ndarray, model: str = "adaptive") -> None:
    bw.fit(y, model).band()


def one_long_series() -> None:
    from skimage.restoration import denoise_wavelet

    y = series(LARGE)
    floor, rows = unit(y), []
    for model, target in TARGETS.items():
        job = partial(bw.denoise, y, model, rule="median", boundary="periodic")
        rows.append([f"`{model}`", f"{seconds(job) / unit(y):.1f} T", f"{target} T"])
    crude = seconds(partial(denoise_wavelet, y, wavelet="sym8"))
    rows.append(["scikit-image `denoise_wavelet`", f"{crude / unit(y):.1f} T", ""])
    if shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            y.tofile(path := Path(folder) / "y")
            done = subprocess.run(
                ["Rscript", "-e", WAVETHRESH, path], capture_output=True, text=True
            )
        if done.returncode == 0:
            rows.append(["wavethresh BayesThresh", f"{float(done.stdout) / floor:.1f} T", ""])
    print_table(
        [f"`denoise`, median, periodic, 2^20 points (T = {floor * 1e3:.0f} ms)", "time", "target"],
        rows,
    )


def many_series() -> None:
    from skimage.restoration import denoise_wavelet

    rows = series(1024) + np.random.default_rng(0).normal(size=(10_000, 1024))
    peer = seconds(lambda: [denoise_wavelet(row, wavelet="sym8") for row in rows], 3)
    table = [["scikit-image in a loop", f"{peer:.2f} s", "1"]]
    for label, n_jobs in [("one core", 1), ("all cores", -1)]:
        ours = seconds(partial(bw.denoise, rows, "laplace", n_jobs=n_jobs, progressbar=False), 3)
        table.append([f"`denoise`, `laplace`, {label}", f"{ours:.2f} s", f"{ours / peer:.2f}"])
    print_table(["10,000 series of 1,024", "time", "ratio"], table)


def default_fit() -> None:
    rows = []
    for n, repeats in [(1024, 21), (LARGE, 1)]:
        y = series(n)
        taken = seconds(partial(fit_with_band, y), repeats)
        peak = process_peak(n, "bw.fit(y).band()")
        rows.append([f"{n:,} points", f"{taken:.3g} s", f"{taken / unit(y):,.0f} T", peak])
    print_table(["`fit(y)` and its band", "time", "ratio", "peak memory"], rows)


def sampling() -> None:
    import arviz as az
    import nutpie

    def gibbs(y: np.ndarray) -> float:
        fit = bw.fit(y, "bivariate_t", "gibbs", random_seed=0, progressbar=False)
        _ = fit.mean, fit.sd
        return fit.diagnostics["ess_bulk"]

    short, long = series(1024, noise="t"), series(2**16, noise="t")
    compiled = nutpie.compile_pymc_model(bw.build_model(short, "bivariate_t"))
    sample = partial(
        nutpie.sample, compiled, draws=1000, tune=1000, chains=4, seed=0, progress_bar=False
    )
    peer_ess = min(float(ess.min()) for ess in az.ess(sample()).data_vars.values())
    found = {"nutpie, 1,024 points": (seconds(sample, 3), peer_ess, "")}
    for y in (short, long):
        peak = process_peak(y.size, "bw.fit(y, 'bivariate_t', 'gibbs').sd")
        found[f"`gibbs`, {y.size:,} points"] = seconds(partial(gibbs, y), 5), gibbs(y), peak
    peer_rate = peer_ess / found["nutpie, 1,024 points"][0]
    rows = [
        [name, f"{taken:.2f} s", f"{ess:,.0f}", f"{ess / taken / peer_rate:.1f}", peak]
        for name, (taken, ess, peak) in found.items()
    ]
    print_table(
        ["`bivariate_t`", "time", "smallest ESS", "ESS per second, over nutpie's", "peak memory"],
        rows,
    )


def t_models() -> None:
    series_of_each = [
        bw.datasets.simulate(s, noise="t", random_seed=0).y for s in bw.datasets.SIGNALS
    ]
    times = {
        model: seconds(lambda model=model: [bw.fit(y, model).sd for y in series_of_each]) / 4
        for model in ("bivariate_t", "t_t", "cauchy_t", "normal_t")
    }
    rows = [
        [f"`{k}`", f"{v * 1e3:.0f} ms", f"{v / times['bivariate_t']:.1f}"] for k, v in times.items()
    ]
    print_table(["`eb` mean and sd, 1,024 points", "time", "ratio (target 10)"], rows)


def growth() -> None:
    def cost(n: int, model: str) -> np.ndarray:
        y = series(n)
        taken = seconds(lambda: bw.fit(y, model).sd, 3)
        tracemalloc.start()
        _ = bw.fit(y, model).sd
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([taken, peak])

    ratios = ((model, cost(500_000, model) / cost(50_000, model)) for model in bw.models.MODELS)
    rows = ([f"`{model}`", *(f"{ratio:.1f}" for ratio in pair)] for model, pair in ratios)
    print_table(["mean and sd, 500,000 over 50,000 points (target 13)", "time", "memory"], rows)


def cold_start() -> None:
    def timed(call: str, cache: str) -> str:
        steps = ["import time", "t = time.perf_counter()", "import bayeswave as bw", call]
        code = "; ".join([*steps, "print(time.perf_counter() - t)"])
        return f"{float(python(code, NUMBA_CACHE_DIR=cache)):.2f} s"

    y = "bw.datasets.simulate('doppler', random_seed=0).y"
    calls = {
        "`import bayeswave`": "pass",
        "`fit(y).band()`": f"bw.fit({y}).band()",
        '`fit(y, "laplace").mean`': f"bw.fit({y}, 'laplace').mean",
        '`fit(y, "bivariate_t", "gibbs").mean`': f"bw.fit({y}, 'bivariate_t', 'gibbs').mean",
    }
    rows = []
    for label, call in calls.items():
        with tempfile.TemporaryDirectory() as cache:
            rows.append([label, timed(call, cache), timed(call, cache)])
    print_table(["new process, imports included", "first ever", "later"], rows)


ALL = (one_long_series, many_series, default_fit, sampling, t_models, growth, cold_start)
JOBS = {job.__name__: job for job in ALL}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    warnings.simplefilter("ignore", FutureWarning)
    for name in parser.parse_args().jobs or JOBS:
        JOBS[name]()
