"""The commented parameter file that `apc tune` writes."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from apc_ros.parameters.declaration import specs
from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.parameters.values import ALL_SPECS, Values

# Limits are kept to the last digit, since rounding could raise them.
_EXACT = (
    *("sample_period", "u_min", "u_max", "u_rate_max", "position_min", "position_max"),
    *("velocity_max", "acceleration_max", "jerk_max"),
    *("step_velocity_max", "step_acceleration_max", "stop_acceleration"),
    *specs(SpecSettings),
)


def parameter_file(
    heading: Sequence[str],
    shared: Mapping[str, Any],
    joints: Mapping[str, Mapping[str, Any]],
    notes: Mapping[str, str],
) -> tuple[str, Values]:
    """The file's text, and the flat values that it holds.

    What all `joints` agree on moves up beside `shared`. A name is explained on its first use.
    """
    first = next(iter(joints.values()))
    common = {k: v for k, v in first.items() if all(own.get(k) == v for own in joints.values())}
    lines = [line for paragraph in heading for line in _comment(paragraph, "")]
    lines += ["/**:", "  ros__parameters:"]
    explained: set[str] = set()
    flat: Values = {}

    def add(values: Mapping[str, Any], indent: str, prefix: str = "") -> None:
        for name, written in as_written(values).items():
            if name not in explained:
                explained.add(name)
                lines.extend(_comment(ALL_SPECS[name].description, indent))
            flat[prefix + name] = written
            lines.append(f"{indent}{name}: {_text(written)}")

    add({**shared, **common}, "    ")
    for joint, values in joints.items():
        lines += ["", *_comment(notes[joint], "    ")]
        if own := {name: value for name, value in values.items() if name not in common}:
            lines.append(f"    {_text(joint)}:")
            add(own, "      ", f"{joint}.")
    return "\n".join(lines) + "\n", flat


def as_written(values: Mapping[str, Any]) -> Values:
    """With the digits that the file will hold."""
    return {name: value if name in _EXACT else _rounded(value) for name, value in values.items()}


def _comment(text: str, indent: str) -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.wrap(
        printable, 100, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
    )


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
