"""With `share=true`, a saved config names none of the user's folders, and still runs."""

import json
import shutil
from contextlib import closing

import pytest
import yaml

from runner.config.compose import compose_config
from runner.config.yaml_text import sweep_yaml
from runner.execution.executor import new_executor
from runner.pipeline import run_study
from runner.study.command import MODULE, Command
from tests.runner.studies import plans_of, runs_of

FILES = {
    "data/a.csv": "id,x,y\ndepot,0,0\na,3,4\nb,3,4\n",
    "data/best.txt": "instance,k,draw,cost\na,0,,10\n",
    "plans/one.txt": "Route #1: 2 1\n",
    "solver": '#!/bin/sh\nsed "$1" "${2#--plan=}"\n',
    "../tools/peer": "#!/bin/sh\n",
}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Return the working folder, which lies in a home folder whose name must stay private."""
    folder = tmp_path / "Private Home/lab"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)
    monkeypatch.setenv("HOME", str(folder.parent))
    monkeypatch.chdir(folder)
    return folder


def shared(lab, keys):
    """Return keys as a tuning's best.yaml has them. HOME stands for the home folder in them."""
    keys = json.loads(json.dumps(keys).replace("HOME", str(lab.parent)))
    return yaml.safe_load(sweep_yaml(keys, "", share=True))


@pytest.mark.parametrize(
    "argument",
    [
        *("./solver", "bin/solver", "--opt=dir/x", "1/2", "/", "~", "~5/s", "a /2", "/bin/sh"),
        *("s/a/b/", "s/../x/", "/^Route/p", "/best/d", "2>/dev/null", "https://example.org/a/b"),
    ],
)
def test_what_names_no_private_folder_is_kept(lab, argument):
    command = shared(lab, {"algorithms.a._command_": [argument]})["algorithms"]["a"]["_command_"]
    assert command == [argument]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("HOME/lab/solver", "./solver"),
        ("../lab/data/a.csv", "data/a.csv"),
        ("HOME/tools/peer", "./peer"),
        ("data/../../tools/x.txt", "x.txt"),
        ("--log=HOME/tools/{seed}.log", "--log={seed}.log"),
        ("-I~/lab/data", "-I./data"),
        ("/no_such_disk/private/a.jar:HOME/lab/b.jar", "a.jar:./b.jar"),
        ("'HOME/lab/solver' 1/2 <~/in.txt", "'./solver' 1/2 <in.txt"),
        ("HOME", "~"),
    ],
)
def test_a_path_in_an_argument_or_a_parameter_loses_its_folders(lab, given, expected):
    own = shared(lab, {"algorithms.a._command_": [given], "algorithms.a.file": given})
    assert own["algorithms"]["a"]["_command_"] == [own["algorithms"]["a"]["file"]] == [expected]


def test_the_keys_that_name_files(lab):
    given = ["R1*", "data/*.csv", "HOME/lab/C1*", "~/sets/R2*", "HOME/sets/b.csv", "~/lab/data"]
    keys = shared(lab, {"instances": given, "files.crew": "HOME/lab/crews/{stem}.csv"})
    assert keys["instances"] == ["R1*", "data/*.csv", "./C1*", "./R2*", "b.csv", "./data"]
    assert keys["files"] == {"crew": "crews/{stem}.csv"}


def run(*arguments, config_name=None):
    config = compose_config(["cluster=inline", *arguments], None, config_name)
    with closing(new_executor(config)) as executor:
        assert run_study(config, Command(MODULE, arguments), executor).succeeded


def test_a_shared_config_runs_in_a_copy_of_the_folder(lab, tmp_path, monkeypatch):
    command = f"[./solver,'s/2 1/1 2/','--plan={lab}/plans/one.txt']"
    files = [f"instances='{lab}/data/*.csv'", "best_known=data/best.txt"]
    run("share=true", "seeds=1", "algorithm=a", f"algorithms.a._command_={command}", *files)
    assert "Private" not in (lab / "results/custom/config.yaml").read_text()

    monkeypatch.chdir(shutil.move(lab, tmp_path / "copy"))
    run("name=again", "fresh=true", config_name="results/custom/config.yaml")
    assert plans_of(runs_of(tmp_path / "copy", "again")) == [[[1, 2]]]
