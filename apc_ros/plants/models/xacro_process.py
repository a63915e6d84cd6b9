"""Expand a xacro file in a process of its own, since only that can bound its time and memory."""

import contextlib
import importlib
import io
import json
import re
import resource
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from apc_ros.errors import InputError
from apc_ros.phrases import nearest

MAX_SECONDS = 20.0  # An arm takes about a second, and a mobile manipulator a few.
MAX_MEMORY = 2**30  # Bytes. This holds the tree of the largest model that we read.
NO_PACKAGE = "is not in the ament index; source the workspace that has it"


def expand(text: str, path: Path, arguments: Mapping[str, str]) -> tuple[str, list[str]]:
    """The XML that `text`, the content of `path`, expands to, and notes."""
    # With -m, a file of the user's in the working folder could stand in for a library.
    start = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
    done = subprocess.run(
        [sys.executable, "-c", start, *sys.path],
        input=json.dumps([MAX_SECONDS, text, str(path), dict(arguments)]).encode(),
        capture_output=True,
    )
    if done.returncode == -signal.SIGALRM:
        raise InputError(f"{path} takes longer to expand than the limit of {MAX_SECONDS:g} s")
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(said or f"cannot expand the xacro file {path}: xacro was killed")
    expanded, notes = json.loads(done.stdout)
    return expanded, notes


def _serve() -> None:
    seconds, text, path, arguments = json.load(sys.stdin)
    signal.setitimer(signal.ITIMER_REAL, seconds)  # Its signal ends the process.
    with contextlib.suppress(ValueError):  # The limit is lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    try:
        json.dump(_expand_here(text, Path(path), arguments), sys.stdout)
    except InputError as error:
        sys.exit(str(error))


class _Arguments(dict[str, str]):
    """Remembers which names xacro asks for, since it ignores a misspelt one."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)


def _expand_here(text: str, path: Path, given: Mapping[str, str]) -> tuple[str, list[str]]:
    xacro = importlib.import_module("xacro")
    arguments, said = _Arguments(given), io.StringIO()
    try:
        with contextlib.redirect_stderr(said), contextlib.redirect_stdout(said):
            xacro.init_stacks(str(path))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=arguments)
            expanded = document.toxml()
    except Exception as error:  # A macro is a program, and can raise anything.
        where = (xacro.filestack or [path])[-1]
        raise InputError(f"cannot expand the xacro file {where}: {_cause(error)}") from None
    notes = [f"xacro: {line}" for line in dict.fromkeys(said.getvalue().splitlines()) if line]
    for name in given.keys() - arguments.asked:
        if hint := nearest(name, arguments.asked - given.keys(), 0.8):
            raise InputError(f"{path} has no argument {name}{hint}")
        notes.append(f"{path.name} does not use the argument {name}.")
    return expanded, notes


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"it needs more than the limit of {MAX_MEMORY // 2**20} MiB of memory"
    if isinstance(inner := error.__context__, MemoryError):
        return _cause(inner)
    text = " ".join(str(error).split()) or repr(error)
    if match := re.search(r"Undefined substitution argument\W+(\S+)", text):
        return f"it needs the argument {match[1]}; add {match[1]}:=VALUE"
    if match := re.search(r"package '([^']+)' not found", text):
        return f"the package {match[1]} {NO_PACKAGE}"
    if match := re.search(r"No such file or directory: (.+?) \[Errno", text):
        return f"there is no file {match[1]}"
    if "AMENT_PREFIX_PATH" in text:
        return "it uses $(find …), and no ament index is set; source the robot's workspace"
    return text
