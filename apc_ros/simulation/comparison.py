"""The runs of a comparison: our law and each rival, at each swept value."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from apc_ros.errors import InputError, RunError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import Values, parse_assignments
from apc_ros.recordings.trace import MAX_SAMPLES, Trace
from apc_ros.simulation import pid_search
from apc_ros.simulation.rivals import ABLATIONS, RIVALS, make_rival, rival_class, rival_label
from apc_ros.simulation.sampled import ApcLaw, Law, simulate
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.user_code import own_parameters
from apc_ros.simulation.world import World

OURS = "apc"
MAX_RUNS = 24  # More curves than this cannot be told apart in one figure.
_COMMA = re.compile(r",(?![^\[]*\])")  # One that is not inside a list's brackets.


@dataclass(frozen=True)
class Entry:
    """One run to make. `rival` is empty for our law, and `case` has the swept values it takes."""

    rival: str
    case: Mapping[str, str]
    scenario: Scenario
    gains: Values
    # Whether the gains that are not given are found by a search.
    is_searched: bool

    @property
    def label(self) -> str:
        return rival_label(self.rival) or OURS

    def law(self) -> Law:
        if self.rival:
            return make_rival(self.rival, self.scenario, self.gains)
        return ApcLaw(self.scenario)


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[str]]:
    """`NAME=A,B,C` texts. A value that is itself a list stands in brackets."""
    sweeps = {}
    for text in texts:
        ((name, listed),) = parse_assignments([text]).items()
        values = [each.strip() for each in _COMMA.split(listed)]
        if name in sweeps:
            raise InputError(f"{name} is swept twice; give all its values in one --sweep")
        if not all(values) or len(set(values)) < len(values):
            raise InputError(f"expected NAME=A,B,C with no empty or repeated value, got {text!r}")
        sweeps[name] = values
    return sweeps


def plan_entries(
    rivals: Sequence[str],
    sweeps: Mapping[str, Sequence[str]],
    overrides: Values,
    load: Callable[[Values], Scenario],
) -> list[Entry]:
    """Every run, with ours first. A name such as `pid.kp` is for that rival alone."""
    labels = [rival_label(name) for name in rivals]
    for label in labels:
        if label in (OURS, "plant") or labels.count(label) > 1:
            raise InputError(f"the name {label} is taken; to vary a rival's gain, --sweep it")
    if both := sweeps.keys() & overrides.keys():
        raise InputError(f"{min(both)} is both set and swept")
    for name in (*overrides, *sweeps):
        if (owner := name.partition(".")[0]) in (RIVALS.keys() | ABLATIONS) - {*labels}:
            raise InputError(f"{name} is for a rival that does not run; add --rival {owner}")
    laws = {}
    for rival in ("", *rivals):
        others = tuple(f"{label}." for label in labels if label != rival_label(rival))
        laws[rival] = [
            {name: value for name, value in given.items() if not name.startswith(others)}
            for given in (overrides, sweeps)
        ]
    count = sum(math.prod(map(len, swept.values())) for _, swept in laws.values())
    if count > MAX_RUNS:
        raise InputError(f"that makes {count} runs, which is past the limit of {MAX_RUNS}")
    entries = [
        _entry(rival, dict(zip(swept, values, strict=True)), fixed, load)
        for rival, (fixed, swept) in laws.items()
        for values in itertools.product(*swept.values())
    ]
    if len({tuple(each.scenario.wiring.names) for each in entries}) > 1:
        raise InputError("the runs of a comparison must have the same joints")
    if sum(each.scenario.samples * len(each.scenario.settings) for each in entries) > MAX_SAMPLES:
        raise InputError(
            f"the {count} runs together are past the limit of {MAX_SAMPLES:,} samples; "
            "choose a shorter --duration"
        )
    return entries


def _entry(
    rival: str, case: dict[str, str], fixed: Values, load: Callable[[Values], Scenario]
) -> Entry:
    """A rival's own value is one of its gains, or else a parameter of the law in its run."""
    shared = fixed | case
    gains: Values = {}
    if rival:
        cls, prefix = rival_class(rival), f"{rival_label(rival)}."
        for key in [key for key in shared if key.startswith(prefix)]:
            name, value = key.removeprefix(prefix), shared.pop(key)
            is_gain = cls and (name in own_parameters(cls) or name not in specs(Settings))
            (gains if is_gain else shared)[name] = value
    is_searched = rival == "pid" and not {"kp", "ki", "kd"} <= gains.keys()
    scenario = load(shared)
    entry = Entry(rival, case, scenario, gains, is_searched)
    # A bad gain or plant is refused before any run.
    entry.law()
    World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
    return entry


def steps(entries: Sequence[Entry]) -> int:
    """How many simulations `run_entries` makes at most."""
    return sum(1 + pid_search.TRIALS * each.is_searched for each in entries)


def run_entries(
    entries: Sequence[Entry], advance_to: Callable[[float], None], stop: object
) -> Iterator[tuple[Entry, Trace]]:
    """Each entry, with any gains found for it, and its trace. Ends once `stop` is true."""
    ours: list[tuple[Entry, Trace]] = []
    done = 0

    def tried() -> None:
        nonlocal done
        done += 1
        advance_to(done)
        if stop:
            raise RunError("interrupted")

    for number, entry in enumerate(entries, 1):
        if entry.is_searched:
            beside = next(trace for own, trace in ours if own.case.items() <= entry.case.items())
            try:
                gains = pid_search.optimise_pid(entry.scenario, entry.gains, beside, tried)
            except RunError:
                return
            entry = replace(entry, gains=gains)
        trace = simulate(entry.scenario, entry.law(), stop=stop)
        if stop:
            return
        if not entry.rival:
            ours.append((entry, trace))
        advance_to(done := steps(entries[:number]))
        yield entry, trace
