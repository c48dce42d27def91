import pytest

from bayeswave.cli.tables import ReadOptions, read_table, select_series


@pytest.fixture
def read_all(tmp_path):
    """Read text, lines, bytes or a path as the command would, and return a list of series."""

    def read_all(content, **options):
        path = tmp_path / "data"
        if isinstance(content, list):
            content = "\n".join(map(str, content)) + "\n"
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            path = content
        return list(select_series(read_table(str(path), ReadOptions(**options))).series.values())

    return read_all


@pytest.fixture
def read(read_all):
    """The same for one series."""

    def read(content, column=None, **options):
        (series,) = read_all(content, columns=[column] if column else [], **options)
        return series

    return read
