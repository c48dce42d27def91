"""From a file, as instruments, people and spreadsheets save it, to its series.

Bytes are decoded, split into rows and searched for tables, and only then are the chosen columns
read as numbers and times. Each cell keeps its line number, so a refusal can name it.
"""

from bayeswave.cli.tables.selection import Selection, select_series
from bayeswave.cli.tables.sources import read_table
from bayeswave.cli.tables.table import ReadOptions

__all__ = ["ReadOptions", "Selection", "read_table", "select_series"]
