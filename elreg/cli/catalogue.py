"""``elreg datasets``: the bundled data sets."""

import argparse
from typing import Any

from elreg import datasets


def register(commands: Any) -> None:
    """Add the subcommand."""
    about = "list the bundled data sets, or describe one"
    parser = commands.add_parser("datasets", help=about, description=f"{about.capitalize()}.")
    parser.add_argument("name", nargs="?", help="a set whose columns and source to show")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    if arguments.name is None:
        print(*(datasets.describe(name).splitlines()[0] for name in datasets.names()), sep="\n")
    else:
        print(datasets.describe(arguments.name))
