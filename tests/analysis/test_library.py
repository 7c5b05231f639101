"""The analysis as a library: it returns its text, and only the command line prints it."""

import subprocess
import sys

from analysis import analyse
from analysis.cache import analyse_if_changed
from analysis.publishing import analyse_folder
from tests.analysis.made_up import write_study
from tests.support import ROOT


def test_several_studies_are_analysed_in_one_process_and_nothing_is_printed(tmp_path, capsys):
    folders = [write_study(tmp_path / sweep, sweep, seeds=2) for sweep in ("rand", "no_impr")]
    first, other, again = (
        analyse_folder(each, use_local_solomon=False) for each in (*folders, folders[0])
    )
    assert capsys.readouterr() == ("", "")
    assert first.text == again.text != other.text
    assert list(first.report.sections) == ["table4"]
    assert (folders[1] / "table3.csv").exists()


def test_analyse_prints_that_text_and_returns_nothing(tmp_path, capsys):
    text = analyse_folder(write_study(tmp_path, "rand", seeds=2), use_local_solomon=True).text
    assert analyse(str(tmp_path)) is None
    assert capsys.readouterr().out == text


def test_a_folder_is_analysed_again_only_if_it_has_changed(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "cache"))
    folder = write_study(tmp_path / "study", "rand", seeds=2)
    text = analyse_if_changed(folder)
    written = (folder / "report.html").stat().st_mtime_ns
    assert "Table 4" in text
    assert analyse_if_changed(folder) == text
    assert (folder / "report.html").stat().st_mtime_ns == written
    assert analyse_if_changed(write_study(folder, "rand", seeds=3)) != text
    assert capsys.readouterr().out == ""


def test_importing_the_package_loads_no_slow_library():
    code = "import sys, analysis.cache; print({'pandas', 'scipy', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"
