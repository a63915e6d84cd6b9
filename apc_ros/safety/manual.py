"""Write the tables of docs/faults.md from the code that acts on them: `make docs`."""

import re
import sys
from pathlib import Path

from apc_ros.safety.faults import Fault
from apc_ros.safety.states import Mode


def with_tables(page: str) -> str:
    """`page`, with each table that follows one of the two markers written anew."""
    modes = [(mode.name.replace("_", " ").capitalize(), mode.value) for mode in Mode]
    faults = [(f"`{each.name.lower()}`", each.condition, each.response.value) for each in Fault]
    tables: dict[str, list[tuple[str, ...]]] = {
        "modes": [("A joint's mode", "It is sent"), ("---",) * 2, *modes],
        "faults": [("Code", "Condition", "Response"), ("---",) * 3, *faults],
    }

    def table(marker: re.Match[str]) -> str:
        return marker[1] + "".join(f"| {' | '.join(row)} |\n" for row in tables[marker[2]])

    return re.sub(r"(<!-- `make docs` writes the (\w+)\. -->\n\n)(?:\|.*\n)*", table, page)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
