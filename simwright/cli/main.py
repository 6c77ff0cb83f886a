"""The `simwright` command. A command's module is imported only when it is run."""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from simwright import __version__
from simwright.cli.exits import CommandError, Exit
from simwright.errors import SimwrightError
from simwright.settings import SettingsError

MAX_WORKERS = 1024

_RUN_EXITS = (
    "exit status: 0 a feasible answer; 1 the job failed; 2 a mistake in the file; "
    "3 no answer shown to be feasible; 4 no service; 130 cancelled"
)


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(argv))
    module, function = options.pop("handler").split(":")
    try:
        return int(getattr(importlib.import_module(f"simwright.cli.{module}"), function)(**options))
    except CommandError as error:
        return _fail(error, error.code)
    except SettingsError as error:
        return _fail(error, Exit.MISTAKE)
    except SimwrightError as error:
        return _fail(error, Exit.NO_SERVICE)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED


def _fail(error: Exception, code: Exit) -> int:
    print(f"simwright: {error}", file=sys.stderr)
    return code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="simwright", description="Find the best settings of a slow, noisy simulation in the fewest runs."
    )
    parser.add_argument("--version", action="version", version=f"simwright {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_studies(commands)
    _add_service(commands)
    _add_upkeep(commands)
    return parser


def _command(commands: Any, name: str, handler: str, summary: str, *shared: str) -> argparse.ArgumentParser:
    """`handler` is "module:function" in this package."""
    subparser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    subparser.set_defaults(handler=handler)
    _add_shared(subparser, shared)
    return subparser


def _add_studies(commands: Any) -> None:
    _command(
        commands,
        "demo",
        "demo:demo",
        "solve a built-in model from start to end, in about a minute",
        "workers",
    )
    run = _command(
        commands, "run", "run:run", "solve the study in a YAML or JSON file and print the result", "workers"
    )
    run.epilog = _RUN_EXITS
    run.add_argument("file", type=Path, metavar="FILE", help="with the keys simulator, problem and job")
    run.add_argument("--json", dest="as_json", action="store_true", help="print the job as JSON")
    run.add_argument("--data", type=Path, metavar="DIR", help="data folder (default: .simwright beside FILE)")


def _add_service(commands: Any) -> None:
    _command(
        commands,
        "serve",
        "operate:serve",
        "run the whole service",
        "address",
        "simulators",
        "workers",
        "data",
    )
    _command(commands, "api", "operate:api", "run the HTTP API alone", "address", "simulators")
    worker = _command(
        commands, "worker", "operate:worker", "run jobs and replications alone", "simulators", "workers"
    )
    worker.add_argument(
        "--queues", metavar="A,B", help="whose replications to take (default: $SIMWRIGHT_QUEUES, or default)"
    )
    _command(commands, "migrate", "operate:migrate", "create the database's tables, or bring them up to date")


def _add_upkeep(commands: Any) -> None:
    keys = commands.add_parser("keys", help="create, list and revoke API keys")
    actions = keys.add_subparsers(title="actions", metavar="ACTION", required=True)
    create = _command(actions, "create", "upkeep:create_key", "make a key and print it", "data")
    create.add_argument("name", help="whose it is")
    create.add_argument("--role", choices=("admin", "user", "runner"), default="user", help="(default: user)")
    _command(actions, "list", "upkeep:list_keys", "list the keys", "data")
    _command(actions, "revoke", "upkeep:revoke_key", "end a key", "data").add_argument("id")
    for name, summary in (
        ("backup", "copy the database to a file"),
        ("restore", "fill a new database from a backup"),
    ):
        _command(commands, name, f"upkeep:{name}", summary, "data").add_argument(
            "file", type=Path, metavar="FILE"
        )


def _add_shared(parser: argparse.ArgumentParser, names: Sequence[str]) -> None:
    if "data" in names:
        parser.add_argument("--data", type=Path, metavar="DIR", help="data folder (default: ./.simwright)")
    if "address" in names:
        parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
        parser.add_argument(
            "--port", type=_whole(0, 65535), default=8000, help="0 takes a free one (default: %(default)s)"
        )
    if "simulators" in names:
        parser.add_argument(
            "--simulators",
            type=Path,
            metavar="DIR",
            help="the folder of your models (default: $SIMWRIGHT_SIMULATORS; for serve, the current folder)",
        )
    if "workers" in names:
        parser.add_argument(
            "--workers",
            type=_whole(1, MAX_WORKERS),
            default=_usable_cpus(),
            metavar="N",
            help="replications at a time (default: %(default)s, the CPU count)",
        )


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return parse


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
