"""From text to rows of cells, finding the separator if need be."""

import csv
import io
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from bayeswave.cli.tables.cells import CLOCK, DATA_KINDS, NUMBER, NUMERIC_DATE, Kind, kind_of
from bayeswave.cli.tables.table import SAMPLE_SIZE, SPACES, ReadOptions, Row

ONE_COLUMN = "\x1f"  # The unit separator, which is in nobody's data.

# On a tie the earlier wins: commas and spaces also occur inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# A code fence, or a comment. Spreadsheet errors such as #N/A and #DIV/0! are cells.
_REMARK = re.compile(r"\s*(?:```|#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|#{3,}\s*$))")
_SPACED_CELL = re.compile(
    rf'"([^"]*)"|({NUMERIC_DATE} {CLOCK}\S*|(?i:date time)\b|'
    r"[^ \t\r\n]+(?: [(\[][^\d)\]][^)\]]*[)\]])?)"
)


def split_text(text: str, options: ReadOptions) -> tuple[list[Row], str]:
    """The rows, where a blank line is a row of no cells, and the separator between the cells."""
    lines = io.StringIO(text, newline=None).readlines()
    skipped, separator = options.skip_rows, options.separator
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0])):
        skipped, separator = max(skipped, 1), separator or hint[1]
    lines = lines[skipped:]
    separator = separator or _find_separator(lines, options.decimal)
    rows = []
    for row in _split(lines, separator, skipped):
        line = lines[row.line - skipped - 1]
        heads_row_numbers = row.cell(0) == "#" and separator != SPACES and len(row.cells) > 1
        if heads_row_numbers or not _REMARK.match(line):
            rows.append(row)
        elif "#" in line:  # Kept, since NumPy and gnuplot write the header as a comment.
            cells = next(_split([line.lstrip("# ")], separator, row.line - 1)).cells
            rows.append(Row(row.line, cells or [""], Kind.COMMENT))
    return rows, separator


def _split(lines: list[str], separator: str, skipped: int = 0) -> Iterator[Row]:
    if separator == SPACES:
        for number, line in enumerate(lines, skipped + 1):
            yield Row(number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)])
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:  # A stray quotation mark would swallow rows unseen.
                list(csv.reader(lines[start : reader.line_num], delimiter=separator, strict=True))
            is_blank = len(cells) < 2 and lines[start].isspace()
            yield Row(skipped + start + 1, [] if is_blank else [cell.strip() for cell in cells])
            start = reader.line_num
    except csv.Error as error:
        problem = f"cannot be split into cells ({error}). Look for an unclosed quotation mark."
        raise ValueError(f"Line {skipped + start + 1} {problem}") from None


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most digits in cells that read as numbers or times."""
    sample = lines[:SAMPLE_SIZE] + lines[SAMPLE_SIZE :: 1 + len(lines) // SAMPLE_SIZE]
    sample = [line for line in sample if not line.isspace() and not _REMARK.match(line)]
    # Settings are often punctuated in another way than the table, and have fewer digits.
    alike = defaultdict(list)
    for line in filter(re.compile(r"\d").search, sample):
        alike[frozenset(line.strip(" \n")).intersection(_SEPARATORS)].append(line)
    signs = max(alike, key=lambda it: sum(map(_likeness_to_data, alike[it])), default=frozenset())
    signs = signs or next((it for it in alike if it & {*"\t;|"}), signs)  # A few rows have notes.
    if not (with_digits := alike[signs]):
        return ","
    scores = Counter({sign: _score(with_digits, sign) for sign in _SEPARATORS if sign in signs})
    # Spaces would also cut numbers out of text such as "day 27 of 2024", so they come last.
    headings = sample[: sample.index(with_digits[0])]
    has_comma_header = bool(headings) and headings[-1].count(",") == with_digits[-1].count(",")
    if any(scores[sign] for sign in "\t;|") or (scores[","] and has_comma_header):
        scores[SPACES] = 0
    best = max(_SEPARATORS, key=scores.__getitem__)
    unsplit = sum(_readable_digits(line.strip().strip('"')) for line in with_digits)
    if scores[best] < unsplit or not scores[best]:
        return ONE_COLUMN
    if best == "," and scores[best] == unsplit and not _commas_separate(sample, decimal):
        return ONE_COLUMN
    return best


def _score(lines: list[str], separator: str) -> int:
    # Line by line, so that one stray quotation mark does not spoil the whole sample.
    rows = (next(_split([line], separator)) for line in lines)
    return sum(_readable_digits(cell) for row in rows for cell in row.cells)


def _likeness_to_data(line: str) -> float:
    return (sum(map(str.isdigit, line)) / sum(map(str.isalnum, line))) ** 2


def _readable_digits(cell: str) -> int:
    return sum(map(str.isdigit, cell)) if kind_of(cell) in DATA_KINDS else 0


def _commas_separate(lines: list[str], decimal: str | None) -> bool:
    """Whether lines like 12,5 are two whole numbers, rather than one with a comma in it."""
    lines = [line.strip() for line in lines]
    numbers = [line for line in lines if kind_of(line) is Kind.NUMBER]
    if len(numbers) < sum(kind_of(line) is Kind.TIME for line in lines) or not numbers:
        return True  # 10:00:00,5 is a time and a value, since a time alone is of no use.
    if decimal is not None and all(map(NUMBER[decimal].fullmatch, numbers)):
        return False
    before_comma = [number.partition(",")[0] for number in numbers]
    if all(map(str.isdecimal, before_comma)):
        steps = {int(after) - int(before) for before, after in itertools.pairwise(before_comma)}
        if len(steps) == 1 and steps != {0}:  # The first column counts the rows.
            return True
    headings = [line for line in lines[: lines.index(numbers[0])] if kind_of(line) is Kind.TEXT]
    if headings:
        return "," in headings[-1]
    example = next((number for number in numbers if "," in number), numbers[0])
    remedy = "Say which with --decimal comma or --separator comma."
    raise ValueError(f"{example!r} could be one number or two columns. {remedy}")
