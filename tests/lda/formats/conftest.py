import warnings

import pytest

from lda.formats import read_market


@pytest.fixture
def read(tmp_path):
    """Write the files, and read the only one or else their folder. The notes are left in `read.notes`."""

    def read(files, **options):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            market = read_market(tmp_path / next(iter(files)) if len(files) == 1 else tmp_path, **options)
        read.notes = "\n".join(str(warning.message) for warning in caught)
        return market

    return read


@pytest.fixture
def tables(read):
    """Read tables that are given by name, with " / " between the rows."""

    def tables(options=None, **texts):
        return read(
            {f"{name}.csv": text.replace(" / ", "\n") for name, text in texts.items()}, **options or {}
        )

    return tables
