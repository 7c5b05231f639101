"""The command line of `hsats run` and `python -m runner`."""

import argparse
import gc
import sys
from contextlib import closing
from pathlib import Path

from runner.study.command import MODULE, Command

EXAMPLES = """\
examples:
  %(prog)s                               list the sweeps
  %(prog)s sweep=tabu_length             run, store, and print Table 5
  %(prog)s sweep=paper dry_run=true      count the runs of Tables 3 to 12
  %(prog)s sweep=custom instances=[R101,my.csv] skills.k=4 hsats.rand=0.05,0.1,0.2

keys (a comma list or range(start,stop,step) makes a grid; --cfg job shows them all):
  sweep, name, results      which study, its folder, and the folder above that
  instances, seeds          Solomon's names, paths, folders or patterns; N seeds, from 0
  algorithm                 hsats, ls_sa, ls, lns, exact, or one of your own
  skills.k, skills.draw     how many skills, and which draw of them
  hsats.*, lns.*            the algorithms' parameters, such as hsats.tabu_length
  algorithms.NAME._target_  your own algorithm, as module.function
  algorithms.NAME._command_ or a program, as in [./mine,{instance},{seed}]
  problem.read, problem.check        your own problem, each as module.function
  compare, maximise         what is judged, such as measure.NAME; whether higher is better
  limits.seconds, limits.memory_mb   end a run that goes beyond these
  settings.NAME.KEY         named settings, such as settings.cold.hsats.t0=0.1
  tune.runs, tune.seed, tune.test   for a tuning, such as 'hsats.rand=interval(0.02,0.6)'
  time_limit                seconds a run
  capacity, rounding        true, and trunc1, to compare with the literature
  max_skills                the most skills that one technician may hold
  files.crew, hire          a given crew, as in 'files.crew={stem}-crew.csv'; whether to add to it
  margin, best_known        per cent of cost that does not matter; a CSV of costs for the gaps
  published                 a CSV of instance,method,best,mean,seconds from the literature
  labels.NAME               the text under which an algorithm or a setting is shown
  costs.*, files.*          pay and prices; how to read your own files
  cluster, cluster.address  local; slurm; attach, to HOST:PORT; or inline, for a debugger
  cluster.nodes, cluster.time, cluster.cpus_per_node, cluster.sbatch, cluster.max_jobs   for SLURM
  cluster.cpus              how many cores to use
  fresh, dry_run, share     run again; only count; write output fit to publish
  run=false                 report what is stored, even beside a running study
  old_code=keep             count the runs of an earlier release as done
"""


def build_parser(program: str = MODULE) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description="Run a study on Ray, store each run, and print its tables.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add("-c", "--cfg", choices=["job"], help="print the config, and run nothing")
    add(
        "-cd",
        "--config-dir",
        "-cp",
        "--config-path",
        type=Path,
        metavar="DIR",
        help="a folder with your sweep/NAME.yaml",
    )
    add(
        "-cn", "--config-name", metavar="FILE", help="a whole config, such as a study's config.yaml"
    )
    add("--resolve", action="store_true", help="changes nothing: --cfg always resolves")
    add("-m", "--multirun", action="store_true", help="changes nothing: lists always make a grid")
    return parser


def main(arguments: list[str] | None = None, program: str = MODULE) -> int:
    """Run the command, and return its exit status."""
    command = Command(program, tuple(sys.argv[1:] if arguments is None else arguments))
    parsed = build_parser(program).parse_intermixed_args(command.arguments)
    # Imports wait until they are needed, so that --help and a bad config are answered at once.
    from runner.console import run_in_console

    # A study makes many objects and few cycles. Collecting rarely, and not at all on exit, saves a
    # tenth of the time of a study of very short runs, and a quarter when all are stored already.
    gc.set_threshold(50_000)
    status = run_in_console(lambda: _run(command, parsed))
    gc.freeze()
    return status


def _run(command: Command, arguments: argparse.Namespace) -> int:
    """List the sweeps, print the config, or run the study, as the arguments ask."""
    from runner.config.compose import compose_config
    from runner.config.hydra_files import list_sweeps
    from runner.config.yaml_text import shown_yaml

    if not arguments.overrides and not arguments.cfg and not arguments.config_name:
        print(f"Choose a sweep, as in: {command.program} sweep=tabu_length\n")
        for name, about in list_sweeps(arguments.config_dir).items():
            print(f"  {name:<20} {about}")
        return 0
    config = compose_config(arguments.overrides, arguments.config_dir, arguments.config_name)
    if arguments.cfg:
        print(shown_yaml(config), end="")
        return 0

    from runner.console import ProgressDisplay, print_result
    from runner.execution.executor import new_executor

    # A bar would be drawn over the prompt of a debugger.
    display = ProgressDisplay(may_draw_bar=config.cluster.mode != "inline")
    with closing(new_executor(config)) as executor:
        # The executor's process imports Ray meanwhile, so these two slow imports overlap.
        from runner.pipeline import run_study

        result = run_study(config, command, executor, display)
    return print_result(result)
