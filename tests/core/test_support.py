import os
import time

import pytest

from mpmlopt.reporting.report import Report, csv_text, json_text
from mpmlopt.support.errors import InputError, import_extra
from mpmlopt.support.files import atomic_path, write_text
from mpmlopt.support.parallel import map_jobs


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "a.txt") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]


def test_an_impossible_place_is_refused(tmp_path):
    write_text(tmp_path / "file", "")
    with pytest.raises(InputError, match="cannot write"):
        write_text(tmp_path / "file" / "below.txt", "")


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(InputError, match=r"extra 'segy'; run: pip install no_such_module$"):
        import_extra("no_such_module", "segy", "reading SEG-Y")


def test_a_broken_extra_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken_extra.py").write_text("import its_absent_library")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"fails to load .*its_absent_library"):
        import_extra("broken_extra", "segy", "reading SEG-Y")


def test_users_text_stays_text():
    report = Report(["<b>"], ["name"], [["<script>\x1b[2J"]])
    assert "<script>" not in report.html()
    assert "&lt;b&gt;" in report.html()
    assert "\x1b" not in report.text()
    assert csv_text(["name", "value"], [["=1+1", -2.5]]) == "name,value\n'=1+1,-2.5\n"


def test_json_is_strict():
    with pytest.raises(ValueError, match="not JSON compliant"):
        json_text({"value": float("nan")})


def test_long_work_moves_to_other_processes_and_keeps_its_order():
    def job(number):
        time.sleep(0.35 if number == 0 else 0)
        return number, os.getpid()

    numbers, processes = zip(*map_jobs(job, range(12), "jobs", workers=2), strict=True)
    assert numbers == tuple(range(12))
    assert processes[0] == os.getpid() != processes[-1]
