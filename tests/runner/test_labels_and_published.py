"""The keys `labels` and `published`, which change what a study shows and none of its runs."""

import pytest

from runner.config.compose import compose_config
from runner.config.yaml_text import saved_yaml
from runner.problems.published import published_figures
from solver import InputError
from tests.runner.studies import study

HEADER = "instance,method,best,mean,seconds\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("id,x,y\ndepot,0,0\na,3,4\n")


def test_a_label_is_any_text_and_survives_the_saved_config(tmp_path):
    texts = ["HSATS (José's), v=2 [50%]", r"${\alpha}$ \${x} \\${", "???", "interval(1,2)", "1.10"]
    names = ["v1", "v1.2", "_c", "d e", "7"]
    keys = [f"settings.{name}.hsats.t0=1" for name in names]
    labels = dict(zip(names, texts, strict=True))
    config = compose_config([*keys, *(f"labels.{name}={text}" for name, text in labels.items())])
    assert (config.labels, config.warnings) == (labels, [])
    (tmp_path / "saved.yaml").write_text(saved_yaml(config))
    assert compose_config([], None, "saved.yaml").labels == labels


def test_a_label_for_an_unknown_name_gets_a_warning():
    config = compose_config(["labels.hsat=H", "labels.lns=L"])
    assert config.labels == {}
    assert [("labels.hsat " in text, "hsats" in text) for text in config.warnings] == [(True, True)]
    tuning = compose_config(["hsats.rand=interval(0.1,0.5)", "labels.tuned=Ours"])
    assert (tuning.labels, tuning.warnings) == ({"tuned": "Ours"}, [])


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("labels.ls=hsats", "hsats and ls would both be shown"),
        ("labels.ls= ", "must be the text to show"),
        ("label.ls=LS", "labels.ls"),
    ],
)
def test_a_bad_label_is_refused(argument, message):
    with pytest.raises(InputError, match=message):
        compose_config(["algorithm=hsats,ls", argument])


def test_neither_key_makes_new_runs_and_a_shared_config_has_no_folder(tmp_path):
    (tmp_path / "paper.csv").write_text(HEADER + "a,GA,1,2,3")
    keys = ["labels.hsats=Ours", f"published={tmp_path / 'paper.csv'}", "share=true"]
    shown, plain = study("instances=.", *keys), study("instances=a.csv,b.csv")
    assert shown.rows.ids.tolist() == plain.rows.ids.tolist()
    assert "published: ./paper.csv" in saved_yaml(shown.config)


def read(tmp_path, text, *arguments):
    (tmp_path / "paper.csv").write_text(text)
    cases = dict.fromkeys(study("instances=a.csv,b.csv", "seeds=1", *arguments).rows.array["case"])
    return published_figures("paper.csv", {case: f"{case.name}.csv" for case in cases})


@pytest.mark.parametrize(
    "text",
    [
        HEADER + 'A,"GA, 2004",10.5,,3\nb,"GA, 2004",-,12\nc,TS,1,1,1\nb,TS,,,',
        "\ufeffTable 2\r\nMethod;Instance;Seconds;Mean;Best\r\nGA, 2004;a.csv;3;;10,5\r\n\r\n"
        "GA, 2004;B;n/a;12;",
    ],
)
def test_published_figures_are_kept_for_the_instances_of_the_study(tmp_path, text):
    rows, warnings = read(tmp_path, text)
    assert warnings == []
    assert rows == [
        {"instance": "a", "method": "GA, 2004", "best": 10.5, "mean": None, "seconds": 3},
        {"instance": "b", "method": "GA, 2004", "best": None, "mean": 12, "seconds": None},
    ]


def test_published_figures_that_cannot_be_placed_get_a_warning(tmp_path):
    assert "no figure for any" in read(tmp_path, HEADER + "c,GA,1,2,3")[1][0]
    assert "several rules" in read(tmp_path, HEADER + "a,GA,1,2,3", "skills.k=0,1")[1][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,best\na,1", "with the columns instance, method"),
        ("instance,method,best,mean,time\na,GA,1,2,3", "a column 'time', and none called seconds"),
        (HEADER, "no rows"),
        (HEADER + "a,,1,2,3", "row 2: it names no method"),
        (HEADER + "a,GA,1*,2,3", r"row 2: '1\*' under best is not a number"),
        (HEADER + "a,GA,1,5,2,3", "more cells than the header"),
        (HEADER + "a,GA,1,2,-3", "below 0"),
        (HEADER + "a,GA,1,2,3\nA,GA,1,2,4", "row 3: an earlier row"),
    ],
)
def test_a_bad_table_of_published_figures_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
