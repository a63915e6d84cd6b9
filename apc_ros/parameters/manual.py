"""Print docs/parameters.md from the declarations: `make docs`."""

from collections.abc import Mapping

from apc_ros.parameters.declaration import Spec, specs
from apc_ros.parameters.settings import ControllerSettings, ObserverSettings, Sampling
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.wiring import ControllerWiring, ObserverWiring, Wiring
from apc_ros.parameters.yaml_tree import MAX_BYTES, MAX_DEPTH, MAX_ITEMS

_INTRODUCTION = f"""\
# Parameters

<!-- Generated from the declarations by `make docs`. -->

A parameter has one name in `Settings`, in a file, in `--set`, as a launch argument and in
`ros2 param`. The defaults are the paper's wing-rock values, with every extension off. A *joint*
is an axis that is named in `joints`, has `joint_guards` on and can be pushed both ways. It gets
safer defaults for `on_fault` and for steps.

```yaml
/**:
  ros__parameters:
    joints: [shoulder, elbow]
    sample_period: 0.001
    u_rate_max: 500
    u_max: 40
    elbow:
      u_max: 15
```

- **Per joint.** `elbow.u_max` overrides `u_max`. Set it to `unset`, or to the shared value, to
  follow `u_max` again.
- **Shown values.** `ros2 param get` and rqt_reconfigure show the value in force, also of a joint
  that follows the shared one. It goes on following after `ros2 param load`, and in a dump that is
  used as a file. Parameters with a narrow range have a slider.
- **Overrides.** `--set u_max=5` and `u_max:=5` replace the file's per-joint values too.
- **Live.** A live parameter is used by the next command. The others change only while the node is
  unconfigured. A list keeps its length. A refused value changes nothing. A shared value is refused
  if every joint has its own, and so is a shared limit that a joint's own would pass.
- **Files.** Any [usual encoding](inputs.md) and line ends. `10`, `10.0` and `"1e1"` are the same
  number. Sections match nodes [as in ROS](inputs.md#parameter-files).
  An unknown name or a decimal comma is refused with its line. The limits are
  {MAX_BYTES // 2**20} MiB, {MAX_DEPTH} levels and {MAX_ITEMS:,} entries.
  A file passed straight to a node with `--params-file` goes through ROS's stricter parser instead.
"""


def page() -> str:
    common = {**specs(Sampling), **specs(Wiring)}

    def own(cls: type) -> dict[str, Spec]:
        return {name: spec for name, spec in specs(cls).items() if name not in common}

    sections = (
        _section("Every node", "", common),
        _section("`ppo_observer`: each joint", "", own(ObserverSettings)),
        _section("`ppo_observer`: wiring", "", own(ObserverWiring)),
        _section(
            "`apc_controller`: each joint",
            "`feedback`, `arm_model`, `inertia_feedback`, `gravity` and `driver_adds_gravity` are "
            "the same for all joints.",
            own(ControllerSettings),
        ),
        _section("`apc_controller`: wiring", "", own(ControllerWiring)),
        _section(
            "`plant_simulator`", SimulatorSettings.__doc__, own(SimulatorSettings), live=False
        ),
    )
    return "\n".join((_INTRODUCTION, *sections))


def _section(title: str, note: str | None, declared: Mapping[str, Spec], live: bool = True) -> str:
    rows = [("Name", "Default", "Accepts", "Live", "Meaning"), ("---",) * 5]
    for name, spec in declared.items():
        accepts = spec.accepts.removeprefix("a number from ").removeprefix("one of ")
        meaning = spec.description.replace("|", "\\|")
        rows.append((f"`{name}`", _default(spec), accepts, "yes" * (live and spec.live), meaning))
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return "\n\n".join(filter(None, (f"## {title}", note, table)))


def _default(spec: Spec) -> str:
    value = spec.default
    if spec.required:
        return "**required**"
    if value in (None, "", ()):
        return ""
    if spec.many:
        return f"`{list(value)}`"
    return f"`{value:g}`" if spec.kind is float else f"`{str(value).lower()}`"


if __name__ == "__main__":
    print(page(), end="")
