"""Parse the command line, and turn every expected failure into one line."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import apc_ros
from apc_ros.cli import (
    calibrate,
    check,
    excite,
    joints,
    paper,
    probe,
    report,
    run,
    save,
    simulate,
    tune,
)
from apc_ros.errors import InputError, RunError

_COMMANDS = (run, simulate, paper, check, joints, probe, tune, calibrate, excite, save, report)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a failed run or a warning, 2 bad input, 130 interrupted."""
    _tolerate_any_locale()
    parser = _Parser(prog="apc", description="Adaptive Performance Control for ROS 2.")
    parser.add_argument("--version", action="version", version=apc_ros.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        with _orderly_exit():
            status: int = options.execute(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError) as error:
        print(f"apc {options.command}: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1 if isinstance(error, RunError) else 2
    except KeyboardInterrupt:
        return 130


@contextmanager
def _orderly_exit() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind as Ctrl-C does, so that a half-written result is taken back."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in numbers if allowed}
    for number, handler in before.items():
        if handler == signal.SIG_DFL:
            signal.signal(number, lambda caught, _: sys.exit(128 + caught))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _tolerate_any_locale() -> None:
    """We print symbols such as ρ. The C locale says ASCII, but its terminals show UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if stream.encoding == "ascii" else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


if __name__ == "__main__":
    sys.exit(main())
