"""The cases of control/test_outcomes.py that miss their bounds: each cause, and its cases' names.

A name is event-interface-plant-moment-size, and may hold the shell's wildcards. Take a case out
once it passes. Add one only with its cause.
"""

KNOWN = {
    "a servo that rings swings on as it is braked after its reading jumps": [
        "jump-position-ringing-at_speed-*",
    ],
    "a halt is searched like friction at first, which a soft servo then answers off its path": [
        "halt-position-soft-slowing_down-0.2",
    ],
    "a soft servo's sag changes during a jog, which no lead learned before it can show": [
        "jog-position-soft-slowing_down-0.3",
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
        "silence-effort-soft-speeding_up-0.15",
    ],
}
