"""The parts of `Observations` as plain arrays and JSON values, and back.

These records are written into saved fits, so every form that was ever written must stay
readable. Reading builds only the types named in this package; nothing is unpickled or evaluated.
"""

from bayeswave.data.records.parts import (
    container_from_record,
    container_to_record,
    labels_from_record,
    labels_to_record,
    rows_from_record,
    rows_to_record,
)

__all__ = [
    "container_from_record",
    "container_to_record",
    "labels_from_record",
    "labels_to_record",
    "rows_from_record",
    "rows_to_record",
]
