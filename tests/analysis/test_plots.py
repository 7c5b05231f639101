"""The figures: which a study gets, how they are labelled, and their PDF files."""

import re

import numpy as np
import pytest

from analysis.plots.drawing import as_pdf, new_figure, plot_style, series_style
from analysis.plots.rankings import critical_difference_plot, profile_plot
from analysis.plots.ticks import log_ticks
from analysis.publishing import analyse_folder
from solver.output.route_map import COLOURS
from tests.analysis.made_up import only_section, write_own_study

GRID = {"instance": list("abcdef"), "algorithm": ["_mine", "ls", "lns"]}


def ranked(run, noise):
    return {"cost": 100 + 10 * GRID["algorithm"].index(run["algorithm"]) + noise}


def test_each_figure_is_also_a_pdf_that_fits_a_column_and_names_every_setting(tmp_path):
    analyse_folder(write_own_study(tmp_path, ranked, 2, GRID, labels={"ls": "Local"}), False)
    figures = sorted(tmp_path.glob("figures/*.svg"))
    assert {"table_profiles", "table_critical_difference", "table_targets"} <= {
        f.stem for f in figures
    }
    for path in figures:
        assert {"_mine", "Local", "lns"} <= set(re.findall(r">([^<>]+)</text>", path.read_text()))
        pdf = path.with_suffix(".pdf").read_bytes()
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) <= 229
        assert (b"/FontFile2" in pdf, b"/Type3" in pdf, b"Date" in pdf) == (True, False, False)


def test_a_pdf_has_the_same_bytes_each_time_even_with_unusual_letters():
    def drawn():
        with plot_style():
            figure = new_figure()
            figure.text(0, 0, "José α Ж")
            return as_pdf(figure)

    assert drawn() == drawn()


def test_series_differ_in_more_than_colour():
    styles = [series_style(index) for index in range(len(COLOURS))]
    assert (
        len({s["marker"] for s in styles}) == len({s["linestyle"] for s in styles}) == len(styles)
    )


def test_a_log_axis_has_several_labelled_ticks_whatever_its_range():
    assert log_ticks(0.005, 20) == [0.01, 0.1, 1, 10]
    assert log_ticks(0.15, 2.5) == [0.2, 0.5, 1, 2]
    assert log_ticks(-0.006, 0.7, 0.1) == [0, 0.1, 0.3]
    for low in np.geomspace(1e-6, 1e4, 13):
        for ratio in (1.001, 1.3, 3, 9, 50, 1e12):
            for limits in ((low, low * ratio, 0), (-0.006, low * ratio, 0.1)):
                ticks = log_ticks(*limits)
                assert 2 <= len(set(ticks)) <= 7, limits
                assert limits[0] <= min(ticks) < max(ticks) <= limits[1]


@pytest.mark.parametrize(
    ("figures", "instances", "expected"),
    [
        (ranked, "abcd", (False, False)),
        (lambda run, noise: {"cost": 7.0}, "abcde", (False, False)),
        (lambda run, noise: {"cost": ranked(run, noise)["cost"] - 115}, "abcde", (False, True)),
    ],
)
def test_a_ranking_is_drawn_only_where_it_says_something(tmp_path, figures, instances, expected):
    write_own_study(tmp_path, figures, 2, GRID | {"instance": list(instances)})
    design = only_section(tmp_path).design
    assert (
        bool(profile_plot(design, [0, 1, 2])),
        bool(critical_difference_plot(design)),
    ) == expected
