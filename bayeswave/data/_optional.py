"""Recognising pandas and xarray objects without paying for the import of either."""

import sys


def is_pandas(value: object, *class_names: str) -> bool:
    return _is_instance(value, "pandas", class_names)


def is_xarray(value: object, *class_names: str) -> bool:
    return _is_instance(value, "xarray", class_names)


def _is_instance(value: object, library: str, class_names: tuple[str, ...]) -> bool:
    # If the library was never imported, nobody can hold one of its objects.
    module = sys.modules.get(library)
    return any(isinstance(value, getattr(module, name, ())) for name in class_names)
