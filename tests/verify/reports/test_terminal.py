import pytest

from verify.reports import terminal
from verify.reports.document import Table


@pytest.mark.parametrize("width", [40, 80, 120])
def test_no_number_is_cut_on_a_narrow_terminal(monkeypatch, capsys, width):
    monkeypatch.setenv("COLUMNS", str(width))
    row = ["theorem-2-repaired", "word " * 30, "refuted, as expected", "27,695,448 of 27,695,448"]
    terminal.show([Table("ABCDE", [[*row, "1,256,902,776 of 1,493,910,432"]], numbers_from=3)])
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("theorem-2-repaired", "1,256,902,776", "1,493,910,432"))
    assert max(map(len, shown.splitlines())) <= width


@pytest.mark.parametrize("width", range(50, 140, 9))
def test_a_table_of_many_columns_loses_no_word(monkeypatch, capsys, width):
    monkeypatch.setenv("COLUMNS", str(width))
    header = ["Students", "Tier size", "Agreement of schools", "LDA", "adaptive", "interview-everyone"]
    row = ["20", "2", "0.5", "1.73 [1.65, 1.80]", "1.55 [1.45, 1.65]", "4.00 [3.99, 4.01]"]
    terminal.show([Table(header, [row], numbers_from=0)])
    shown = capsys.readouterr().out
    assert [word for word in " ".join(header + row).split() if word not in shown] == []
    assert max(map(len, shown.splitlines())) <= width
