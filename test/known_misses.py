"""The cases of control/test_outcomes.py that miss their bounds: each cause, and its cases' names.

A name is event-interface-plant-moment-size, and may hold the shell's wildcards. Take a case out
once it passes. Add one only with its cause.
"""

KNOWN = {
    "the reference's tolerances are in radians, and do not scale with a short slide": [
        "corner-0.06",
        "swing-0.06",
    ],
    "a position command in motion goes on after its reading jumps, and follows a jump ahead": [
        "jump-position-*-at_speed-*",
        "jump-position-*-speeding_up-0.1",
        "jump-position-s*-slowing_down-0.1",
        "jump-position-soft-speeding_up--1.0",
    ],
    "the loop around a servo that rings is barely stable, and swings until its gain backs off": [
        "start-position-soft-first",
        "start-position-ringing-first",
        "bad_samples-position-soft-at_rest-*",
        "knock-position-ringing-at_rest--1.0",
        "live_change-position-soft-*-delta",
        "live_change-position-ringing-*-delta",
        "stop-position-soft-at_*",
        "stop-position-soft-speeding_up",
        "stop-position-ringing-at_speed",
        "stop-position-ringing-slowing_down",
        "cancel-position-soft-at_speed",
        "cancel-position-soft-speeding_up",
        "cancel-position-ringing-at_speed",
        "cancel-position-ringing-slowing_down",
        "jump-position-soft-at_rest-*",
        "jump-position-soft-slowing_down--1.0",
        "jump-position-ringing-speeding_up--1.0",
        "one_reading_lost-position-soft-at_rest-*",
    ],
    "the lead that a command keeps over a held joint moves a soft servo once it is free": [
        "halt-position-soft-slowing_down-*",
        "jog-position-soft-*",
    ],
    "the holding effort of a moving joint is over 5% off its weight, so a blind joint drifts": [
        "frozen-effort-stiff-at_speed-*",
        "frozen-effort-soft-at_speed-*",
        "frozen-effort-ringing-at_speed-*",
        "frozen-effort-ringing-slowing_down-*",
        "silence-effort-stiff-at_speed-0.5",
        "silence-effort-soft-at_speed-0.5",
        "silence-effort-ringing-at_speed-0.5",
    ],
    "taking hold of a moving joint sets off a swing, if its torque lags or its link rings": [
        "jump-effort-ringing-at_speed-*",
    ],
}
