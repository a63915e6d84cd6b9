"""Find a rival's gains by CMA-ES: first a few factors for the whole arm, then each joint's own."""

import cma
import numpy as np

from apc_ros.errors import RunError
from benchmarks.arms import controllers
from benchmarks.arms.tasks import BLOCKED_JOINT, ERRORS, oscillation, run_tasks, score

POPULATION = 8
_COSTS = (*ERRORS, "saturating overshoot", "blocked overshoot")
_PENALTY = 20.0
_DIVERGED = 1e3
# A joint must end the saturating and blocked tasks this near its target, rad.
_SETTLED = 0.02


class _Judge:
    """Scores the logarithms of a rival's gains against our figures, and keeps the best."""

    def __init__(self, arm, rival, ours):
        self._arm, self._rival, self._ours = arm, controllers.RIVALS[rival], ours
        self._blocks = rival != "stiff_pid"
        self.best = (True, np.inf, None)

    def __call__(self, logs):
        """The arm's cost, from the published table's rows, and each joint's share of the blame."""
        arm, ours = self._arm, self._ours
        make = self._rival(arm, np.exp(logs))
        try:
            figures, swing = score(arm, run_tasks(arm, make)), oscillation(arm, make)
        except RunError:
            return _DIVERGED, np.full(len(logs), _DIVERGED)
        costs = [name for name in _COSTS if self._blocks or "blocked" not in name]
        activity = "activity" if self._blocks else "activity unblocked"
        # Activity is a budget for the whole arm, which a rival may share out as it likes.
        overdrawn = max(0.0, np.log(figures[activity].sum() / ours[activity].sum()))
        swing = np.log(np.maximum(swing, 1.0))
        swing += 0.1 * self._blocks * np.log(np.maximum(figures["unsettled"] / _SETTLED, 1.0))
        whole = sum(np.log(figures[k].max() / ours[k].max() + 0.1) for k in costs)
        whole += _PENALTY * (overdrawn + swing.max())
        # The table shows the worst joint, so one far below that has little to gain.
        each = sum(np.log(figures[k] / ours[k].max() + 0.5) for k in costs)
        excess = np.log(np.maximum(figures[activity] / ours[activity], 1.0)) * (overdrawn > 0)
        each += _PENALTY * (0.25 * excess + swing)
        self.best = min(
            self.best, (bool(overdrawn or swing.any()), whole, logs), key=lambda b: b[:2]
        )
        return whole, each


def optimise(arm, rival, ours, generations, known=None):
    """The best gains tried that meet the conditions, or failing that the best of all.

    The search goes on from the `known` gains, if there are any.
    """
    judge = _Judge(arm, rival, ours)
    start = np.log(known or controllers.first_guess(arm, rival))

    def search(mean, spread, seed):
        return cma.CMAEvolutionStrategy(
            mean, spread, {"popsize": POPULATION, "verbose": -9, "seed": seed}
        )

    def scaled(factors):
        """The joint that gets blocked has a second set, as that task asks most of it."""
        shared, extra = np.split(factors, 2)
        return start + shared + np.outer(np.arange(len(start)) == BLOCKED_JOINT, extra)

    def report(stage, generation):
        invalid, cost, _ = judge.best
        note = ", conditions unmet" * invalid
        print(f"{arm.name} {rival}, {stage} {generation + 1}: cost {cost:.2f}{note}", flush=True)

    judge(start)
    coarse = search(np.zeros(2 * start.shape[1]), 0.3 if known else 0.6, 1)
    for generation in range(generations):
        asked = coarse.ask()
        coarse.tell(asked, [judge(scaled(factors))[0] for factors in asked])
        report("whole arm", generation)

    searches = [search(row, 0.12, 2 + i) for i, row in enumerate(judge.best[2])]
    for generation in range(generations):
        asked = [each.ask() for each in searches]
        costs = np.array([judge(np.array(logs))[1] for logs in zip(*asked, strict=True)])
        for each, candidates, column in zip(searches, asked, costs.T, strict=True):
            each.tell(candidates, column.tolist())
        judge(np.array([each.mean for each in searches]))
        report("each joint", generation)
    return np.exp(judge.best[2])
