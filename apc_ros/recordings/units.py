"""The units that a recording's columns may have, in their usual spellings."""

import math
import re
import unicodedata

_PREFIXES = {"": 1.0, "k|kilo": 1e3, "c|centi": 1e-2, "m|milli": 1e-3, "u|μ|micro": 1e-6}
_POUND = 4.4482216152605  # N.
_INCH = 0.0254  # m.
_KILOGRAM = 9.80665  # N, as a unit of force.


def _prefixed(names: str) -> dict[str, float]:
    return {f"(?:{prefix})(?:{names})": factor for prefix, factor in _PREFIXES.items()}


_TIMES = {**_prefixed("s|secs?|seconds?"), "n(?:s|secs?)|nano(?:s|secs?|seconds?)": 1e-9}
_TIMES |= {"mins?|minutes?": 60.0, "h|hrs?|hours?": 3600.0}
_ANGLES = {
    **_prefixed("rads?|radians?"),
    "°|degs?|degrees?": math.pi / 180.0,
    "arcmin": math.pi / 10800.0,
    "arcsec": math.pi / 648000.0,
    "revs?|revolutions?|turns?|rot|rotations?": math.tau,
}
_LENGTHS = {**_prefixed("m|meters?|metres?"), "nm": 1e-9, "in|inch|inches": _INCH}
_EFFORTS = {
    **_prefixed("nm|newtonmet(?:er|re)s?|n|newtons?"),
    "ncm": 1e-2,
    "nmm": 1e-3,
    "kgf|kgf?m": _KILOGRAM,
    "kgf?cm": 1e-2 * _KILOGRAM,
    "lbf": _POUND,
    "lb[fs]?ft|ftlb[fs]?": 12.0 * _INCH * _POUND,
    "lb[fs]?in|inlb[fs]?": _INCH * _POUND,
    "ozf?in|inozf?": _INCH * _POUND / 16.0,
    # A drive's own units. The gain is then for one of these, and so must ū be.
    **_prefixed("a|amps?|amperes?|v|volts?"),
    "%|percent|pwm|duty|counts?|raw|k?w|watts?": 1.0,
}
_MOTIONS = {**_ANGLES, **_LENGTHS}
_SPEEDS = {f"(?:{name})(?:/s|/sec|ps)": factor for name, factor in _MOTIONS.items()}
# The outputs of other plants keep their own units.
_OUTPUTS = {
    "(?:°|deg)?[cf]|celsius|fahrenheit|k|kelvin|rpm|hz|%|percent|m?[va]|k?pa|m?bar|psi|lux": 1.0,
    "(?:m?l|m3|kg)/(?:s|min|h)|km/h": 1.0,
    **dict.fromkeys(_SPEEDS, 1.0),
}
_TABLES = {
    "time": _TIMES,
    "position": {**_MOTIONS, **_OUTPUTS},
    "command": {**_EFFORTS, "rpm": math.tau / 60.0, **_SPEEDS, **_ANGLES, "m": 1.0, "mm": 1e-3},
}
EXAMPLES = {
    "time": "s, ms, us, ns, min or h",
    "position": "rad, mrad, deg, rev, m, mm, in, °C, rpm or %",
    "command": "Nm, mNm, Ncm, N, lbf ft, A or %",
}


def to_si(role: str, unit: str) -> float | None:
    """The factor for a time, position or command in `unit`, or None if that is not one."""
    if role == "position" and unit.startswith("N"):  # A torque, which lower case would make nm.
        return None
    return 1.0 if unit in ("", "-") else _look_up(_TABLES[role], unit)


def is_angle(unit: str) -> bool:
    return _look_up(_ANGLES, unit) is not None


def is_length(unit: str) -> bool:
    return _look_up(_LENGTHS, unit) is not None


def is_other_output(unit: str) -> bool:
    """Whether an output in `unit` is neither an angle nor a length."""
    return _look_up(_MOTIONS, unit) is None and _look_up(_OUTPUTS, unit) is not None


def _look_up(table: dict[str, float], unit: str) -> float | None:
    # Spanish and Portuguese keyboards have the ordinal sign where the degree would be.
    plain = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)).lower()
    plain = re.sub(r"[\s·⋅•∙×*._-]", "", plain)
    return next((factor for name, factor in table.items() if re.fullmatch(name, plain)), None)
