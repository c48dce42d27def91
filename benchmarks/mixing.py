"""Measure how well `wavelet_term` mixes on simulated counts, and print the table of docs/pymc.md.

python benchmarks/mixing.py [SIGNAL ...] [--sampler pymc] [--draws 1000] [--mean-count 10]

Each row is one run of 4 chains, after 1,000 tuning steps. It exits with 1 if a row has R-hat over
1.01 or a bulk ESS under 400, at any point of the curve or for any level's scale.
"""

import argparse
import itertools
import time

import arviz as az
import numpy as np
import pymc as pm
from tables import print_table

import bayeswave as bw

POINTS = 1024
LOG_RATE_SD = 0.7  # The rate then varies about twentyfold along the series.
HEADING = ["signal", "curve R-hat", "curve ESS", "scales R-hat", "scales ESS", "divergences"]
HEADING += ["coverage", "CPU seconds"]


def measure(
    signal: str, mean_count: float, sampler: str, draws: int, seed: int
) -> tuple[list[object], bool]:
    """A row of the table, and whether the chains converged."""
    shape = bw.datasets.simulate(signal, POINTS).truth
    log_rate = np.log(mean_count) + LOG_RATE_SD * (shape - shape.mean()) / shape.std()
    counts, started = np.random.default_rng(seed).poisson(np.exp(log_rate)), time.process_time()
    with pm.Model():
        pm.Poisson("counts", pm.math.exp(bw.wavelet_term("f", POINTS, scale=2)), observed=counts)
        trace = pm.sample(
            draws,
            tune=1000,
            chains=4,
            cores=1,
            target_accept=0.95,
            nuts_sampler=sampler,
            random_seed=seed,
            progressbar=False,
            quiet=True,
            compute_convergence_checks=False,
        )
    seconds = time.process_time() - started

    names = ["f", "f_level_scale"]
    r_hats, sizes = az.rhat(trace, var_names=names), az.ess(trace, var_names=names)
    worst = [(float(r_hats[name].max()), float(sizes[name].min())) for name in names]
    lower, upper = np.quantile(trace.posterior["f"], [0.025, 0.975], axis=(0, 1))
    row = [
        signal,
        *(cell for r_hat, size in worst for cell in (f"{r_hat:.3f}", f"{size:.0f}")),
        int(trace.sample_stats["diverging"].sum()),
        f"{np.mean((lower < log_rate) & (log_rate < upper)):.2f}",
        f"{seconds:.0f}",
    ]
    return row, all(r_hat <= 1.01 and size >= 400 for r_hat, size in worst)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("signals", nargs="*", default=["blocks", "doppler"])
    parser.add_argument("--sampler", default="pymc", choices=["pymc", "nutpie"])
    parser.add_argument("--mean-count", type=float, default=10)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    settings = vars(parser.parse_args())
    signals = settings.pop("signals")
    results = (measure(signal, **settings) for signal in signals)
    shown, judged = itertools.tee(results)  # A row takes minutes, so each is shown as it comes.
    print_table(HEADING, (row for row, _ in shown))
    return 0 if all(converged for _, converged in judged) else 1


if __name__ == "__main__":
    raise SystemExit(main())
