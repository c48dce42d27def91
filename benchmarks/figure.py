"""Draw docs/fit.png, the picture in the README."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import bayeswave as bw

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 3.3), layout="constrained")

bw.fit(bw.datasets.motorcycle()).plot(left)
left.set_title("A real crash test, at uneven times", loc="left")
left.get_legend().remove()

x, y, _ = bw.datasets.simulate("blocks", 512, snr=2.5, random_seed=3)
y = y + 3 * np.sin(7 * x)
y[260:300] = np.nan
bw.fit(y, x=x).plot(right)
right.set_title("Simulated, with a gap", loc="left")

for ax in (left, right):
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).parents[1] / "docs" / "fit.png", dpi=110)
