"""Save a successful insertion into its model, so that the next attempt there is quicker.

example:
  kernel-ergodic remember runs/latest -o model.json
"""

import argparse

from kernel_ergodic_ros.cli import fitting
from kernel_ergodic_ros.console import DONE, say
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.models import save_model
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.insertion.learning import with_success


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="the folder of a run that ended with the peg in")
    parser.add_argument("-o", "--output", required=True, metavar="MODEL.json", help="the model to write")


def run(options: argparse.Namespace) -> int:
    past = read_run(options.run)
    fitting.check_outputs([options.output], [str(path) for path in past.folder.iterdir()])
    if not (past.verdict and past.verdict.get("inserted") and len(past.poses)):
        raise InputError(f"the run in {options.run} did not end with the peg in, so there is nothing to save")
    model = with_success(past.model, past.poses)
    save_model(model, options.output)
    x, y = model.means[0, :2]
    say(f"wrote {options.output}: the run's model, with the hole at x = {x:.4f}, y = {y:.4f} m")
    return DONE
