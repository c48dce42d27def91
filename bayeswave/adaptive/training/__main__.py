"""Retrain the networks: `python -m bayeswave.adaptive.training [NAME ...] [--output FOLDER]`."""

import argparse
import zlib
from collections.abc import Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from bayeswave._support.files import atomic_path
from bayeswave.adaptive.network import WEIGHTS_FOLDER, shipped


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description="Train the adaptive model's networks on simulation."
    )
    parser.add_argument("names", nargs="*", help="the networks to train; all by default")
    parser.add_argument(
        "--output",
        type=Path,
        default=WEIGHTS_FOLDER,
        help="where to write, and to read earlier stages from; the installed weights by default",
    )
    parser.add_argument(
        "--steps", type=int, help="how long to train each, in place of its usual time"
    )
    parser.add_argument(
        "--resume", action="store_true", help="go on from the present weights, more gently"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="change it when resuming, for new series"
    )
    arguments = parser.parse_args(argv)
    if not find_spec("jax"):
        parser.error("training needs JAX: install bayeswave with its 'training' extra")
    from bayeswave.adaptive.training.courses import COURSES
    from bayeswave.adaptive.training.loop import batches, train

    if unknown := set(arguments.names) - set(COURSES):
        parser.error(f"no network is called {', '.join(sorted(unknown))}; use {', '.join(COURSES)}")
    arguments.output.mkdir(parents=True, exist_ok=True)

    @cache
    def library(name: str) -> Any:
        path = arguments.output / f"{name}.npz"
        return dict(np.load(path)) if path.exists() else shipped(name)

    for name in (name for name in COURSES if name in (arguments.names or COURSES)):
        course, rng = (
            COURSES[name],
            np.random.default_rng([arguments.seed, zlib.crc32(name.encode())]),
        )
        stream = batches(partial(course.draw, library), course.rows, course.reuse, rng)
        start = (
            library(name) if arguments.resume else course.start(library, next(stream)[0][0], rng)
        )
        weights: dict[str, Any] = {layer: matrix.copy() for layer, matrix in start.items()}
        rate = course.rate / 2 if arguments.resume else course.rate
        for parts in train(weights, course.loss, stream, arguments.steps or course.steps, rate):
            print(f"{name}:", *(f"{part} {value:.4f}" for part, value in parts.items()), flush=True)
            with atomic_path(arguments.output / f"{name}.npz") as path:
                np.savez(path, **weights)
        library.cache_clear()


if __name__ == "__main__":
    main()
