"""Kernel-ergodic search: fit a demonstration, plan over it, and insert a peg in simulation."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence

from kernel_ergodic_ros.cli import commands
from kernel_ergodic_ros.console import Parser, exit_status, saying_notices


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]
    if arguments and arguments[0] in names:
        names = arguments[:1]  # the other commands' imports would only slow this one down
    parser = Parser(prog="kernel-ergodic", description=__doc__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in names:
        module = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")
        help_text = module.__doc__ or ""
        subparser = subparsers.add_parser(name, help=help_text.splitlines()[0], description=help_text)
        module.add_arguments(subparser)
        subparser.set_defaults(command=module.run)
    options = parser.parse_args(arguments)
    with saying_notices():
        return exit_status(lambda: options.command(options))
