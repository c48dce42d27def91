"""Programs written against a release keep working: names and parameters are only ever added.

Each line of `released.txt` is a name, with its parameters if it can be called. Add lines for a new
release, and change none.
"""

import inspect
import pkgutil
from pathlib import Path

import pytest

LINES = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
RELEASED = {name: rest for name, _, rest in (line.partition(": ") for line in LINES)}


def parameters(function):
    """Each as it is declared, without its annotation; a keyword-only one starts with a dot."""
    return [
        "." * (p.kind is p.KEYWORD_ONLY) + str(p.replace(annotation=p.empty))
        for p in inspect.signature(function).parameters.values()
    ]


def still_serves(now, released):
    def positional(declared):
        return [p for p in declared if not p.startswith((".", "**"))]

    return (
        [p for p in now if p in released] == released
        and positional(now)[: len(positional(released))] == positional(released)
        and all("=" in p or p.startswith("*") for p in now if p not in released)
    )


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_takes_what_it_took(name):
    found = pkgutil.resolve_name(f"bayeswave:{name}")
    if RELEASED[name]:
        assert still_serves(parameters(found), RELEASED[name].split("; ")), parameters(found)


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, required: None, False),
    ],
)
def test_only_optional_additions_pass(now, allowed):
    assert still_serves(parameters(now), ["a", "b=1", ".c=2"]) is allowed
