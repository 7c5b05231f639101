"""Named settings, which compare a few sets of keys that are not a product."""

import json

import pytest
import yaml

from runner.config.yaml_text import shown_yaml
from solver import InputError
from tests.runner.studies import study

SWEEP = """
seeds: 1
hsats: {t0: 5, rand: [0.1, 0.2]}
settings:
  default: {}
  cold: {hsats.t0: 0.1, hsats: {alpha: 0.9}}
  plain: {algorithm: ls, hsats.rand: 0.3}
"""


def described(built):
    rows = [(row, json.loads(row.run.method.parameters)) for row in built.rows]
    return [(r.setting, r.run.method.algorithm, p["t0"], p["alpha"], p["rand"]) for r, p in rows]


@pytest.mark.parametrize("header", ["", "# @package _global_"])
def test_settings_cross_with_the_other_axes(tmp_path, header):
    (tmp_path / "sweep").mkdir()
    (tmp_path / "sweep/mine.yaml").write_text(header + SWEEP)
    built = study("sweep=mine", "settings.cold.hsats.t0=0.2", config_dir=tmp_path)
    assert described(built) == [
        ("default", "hsats", 5, 0.999, 0.1),
        ("default", "hsats", 5, 0.999, 0.2),
        ("cold", "hsats", 0.2, 0.9, 0.1),
        ("cold", "hsats", 0.2, 0.9, 0.2),
        ("plain", "ls", 5, 0.999, 0.3),
    ]
    assert yaml.safe_load(shown_yaml(built.config))["settings"]["default"] == {}


def test_a_settings_name_may_hold_dots():
    built = study("seeds=1", "settings.v1.2={}", "settings.t0.5.hsats.t0=0.5")
    assert [(name, t0) for name, _, t0, *_ in described(built)] == [("v1.2", 10), ("t0.5", 0.5)]


def test_two_names_for_one_setting_share_their_runs():
    built = study("seeds=2", "settings.a={}", "settings.b.hsats.t0=10")
    assert ([row.setting for row in built.rows], len(built.rows.distinct())) == (list("aabb"), 2)


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("settings=[a,b]", "must map names to keys"),
        ("settings.a=3", "settings.a must hold keys"),
        ("settings.a.seeds=3", "settings.a cannot set seeds"),
        ("settings.a.t0=3", "Did you mean 'hsats.t0'"),
        ("settings.a.hsats.rand=3", "hsats.rand must be"),
        ("settings.a.hsats.t0=range(0,1e7,1)", "above the limit"),
    ],
)
def test_a_bad_setting_is_refused(argument, message):
    with pytest.raises(InputError, match=message):
        study(argument)
