"""Read one episode of a LeRobot dataset: its states, and the actions that were sent."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.phrases import listing
from apc_ros.recordings.recording import Hints, Recording
from apc_ros.recordings.units import is_angle, to_si

_INFO = "meta/info.json"
_STATE, _ACTION, _EPISODE = "observation.state", "action", "episode_index"
_MOST_ROWS = 5_000_000  # Two days at 30 Hz. A file's rows are all held in memory.


def is_dataset(path: Path) -> bool:
    return path.suffix == ".parquet" or (path / _INFO).is_file()


def read_lerobot_recording(path: Path, hints: Hints) -> Recording:
    """The longest episode in a Parquet file, or in the first one of a dataset's folder."""
    if hints.interface != "position":
        raise InputError("a LeRobot dataset's actions are positions; give --interface position")
    if not is_angle(hints.output_unit):
        raise InputError(
            "a LeRobot dataset does not say whether its positions are radians, degrees or shares "
            "of each joint's range. Give --output-unit rad or --output-unit deg. Shares, from -100 "
            "to 100, cannot be used: record again with use_degrees"
        )
    parquet = require("pyarrow.parquet", "a LeRobot dataset")
    file = min(path.glob("data/**/*.parquet"), default=path)
    keys = [hints.state_topic or _STATE, hints.command_topic or _ACTION]
    try:
        with parquet.ParquetFile(file) as table:
            if table.metadata.num_rows > _MOST_ROWS:
                raise InputError(f"it is past the limit of {_MOST_ROWS:,} rows")
            wanted, found = [*keys, "timestamp", _EPISODE], table.schema_arrow.names
            if lacking := [key for key in wanted if key not in found]:
                raise InputError(f"it has no {listing(lacking)}, only {listing(found)}")
            frame: pd.DataFrame = table.read(wanted).to_pandas()
        episode = frame[_EPISODE].value_counts().idxmax()
        frame = frame[frame[_EPISODE] == episode]
        position, command = (np.vstack(frame[key].tolist()).astype(float) for key in keys)
        info = next((f / _INFO for f in file.resolve().parents[:3] if (f / _INFO).is_file()), None)
        features = json.loads(info.read_bytes())["features"] if info else {}
    except (InputError, KeyError, OSError, ValueError) as error:
        raise InputError(f"cannot read {file} as LeRobot's: {error}") from None

    states = _names(features.get(keys[0], {}), position.shape[1])
    actions = _names(features.get(keys[1], {}), command.shape[1])
    names = [name for name in states if name in actions]
    if not names or (states != actions and names[0].isdigit()):
        raise InputError(
            f"the dataset has no true command for its joints: the actions are {listing(actions)}, "
            f"and the states are {listing(states)}"
        )
    factor = to_si("position", hints.output_unit) or 1.0
    return Recording(
        names,
        frame["timestamp"].to_numpy(float),
        factor * position[:, list(map(states.index, names))],
        factor * command[:, list(map(actions.index, names))],
        angles=names,
        notes=[f"Read episode {episode}, the longest in {file.name}."],
    )


def _names(feature: dict[str, Any], count: int) -> list[str]:
    """The joints of a feature, or else their numbers."""
    names = feature.get("names") or []
    if isinstance(names, dict):  # Older datasets list them under "motors".
        names = next(iter(names.values()))
    if len(names) != count:
        names = range(count)
    return [str(name).removesuffix(".pos") for name in names]
