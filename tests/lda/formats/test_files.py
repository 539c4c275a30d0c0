"""Encodings, size limits and atomic writes."""

import json

import pytest

from lda import InputError
from lda.formats import files, market_from_dict, read_market, write_market
from tests.lda.formats.samples import MARKET, NUMBERED, SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved_or_named(read, name, encoding):
    text = SAMPLES[name].replace("ann", "zoë").replace("\n", " \r\n\r\n")
    expected = market_from_dict(json.loads(SAMPLES["town.json"].replace("ann", "zoë")))
    assert read({name: text.encode(encoding)}) == read({"unnamed": text.encode(encoding)}) == expected
    assert ("Windows-1252" in read.notes) == (encoding == "cp1252")


def test_another_code_page_can_be_named(read):
    assert list(read({"m.txt": "1 0\n山田:\n".encode("cp932")}, encoding="cp932").students) == ["山田"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    write_market(MARKET, tmp_path / "m.json")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_market(NUMBERED, tmp_path / "m.json")
    assert [path.name for path in tmp_path.iterdir()] == ["m.json"]
    assert read_market(tmp_path / "m.json") == MARKET


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_market(tmp_path / "huge.json")
