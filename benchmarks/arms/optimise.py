"""Find a rival's gains by CMA-ES, one search a joint, on the very moves that are scored."""

from functools import partial

import cma
import numpy as np

from apc_ros.errors import RunError
from benchmarks.arms.controllers import Adrc, Pid
from benchmarks.arms.margins import Margins
from benchmarks.arms.rig import GearedArm

POPULATION = 8
_DRAWS = 60
_PRICES = np.geomspace(1e-3, 1e4, 200)


def _pid(p, x, factor):
    """At x = 0: our own loop's shape, with a feedforward of the true viscous friction."""
    rate, trim = p.lambdas[0] * np.exp(x[1]), p.trim_rate * np.exp(2.0 * x[2])
    lag = 0.5 * p.r_inf * p.gammas[0] / p.gammas[1] * np.exp(x[3])
    kd = factor * p.k_u * p.delta / p.rho_u_inf
    return [kd * (rate + trim), kd * rate * trim, kd, lag, 0.05 * p.u_max * np.exp(x[4])]


def _adrc(p, x, factor):
    observer = np.sqrt(p.gammas[1]) / p.r_inf * np.exp(x[1])
    w_cl = 0.4 * p.lambdas[0] * np.exp(x[2])
    return [0.5 * observer * p.rho_u_inf / (factor * p.k_u * p.delta), w_cl, observer / w_cl]


_SEARCHES = {Pid: (_pid, 5), Adrc: (_adrc, 3)}


class _Search:
    """One joint's. It draws only gains that have our margins: x[0] is the gain, held to those."""

    def __init__(self, rival, settings, seed):
        self._rival, self._settings, self._margins = rival, settings, Margins(settings)
        self._gains, size = _SEARCHES[rival]
        options = {"popsize": POPULATION, "verbose": -9, "seed": seed}
        self.strategy = cma.CMAEvolutionStrategy(np.zeros(size), 0.4, options)

    def draw(self):
        for tries in range(100 * _DRAWS):
            (x,) = self.strategy.ask(1, sigma_fac=1.0 + tries // _DRAWS)
            if gains := self.gains(x):
                return x, gains
        raise RunError("the rival has no gains with our margins")

    def gains(self, x):
        factors = self._margins.factors(self._rival, self._gains(self._settings, x, 1.0))
        if not len(factors):
            return None
        return self._gains(self._settings, x, np.clip(np.exp(x[0]), factors[0], factors[-1]))


def optimise(arm, rival, motion, budget, generations):
    """The best gains tried whose activity on `motion`, over the whole arm, is within `budget`.

    Every joint pays one price for activity, so the rival may share its budget out as it likes.
    """
    searches = [_Search(rival, p, 1 + i) for i, p in enumerate(arm.settings)]
    joints = np.arange(len(searches))
    tried, results = [], []

    def trial(gains):
        run = GearedArm(arm, partial(rival, arm, gains), motion.position[0]).run(motion)
        tried.append(gains)
        results.append([run.largest, run.rms, run.activity / budget])

    def trial_of_the_best(share):
        """Each joint's best so far, at the least price that keeps the arm within `share`."""
        largest, rms, used = np.moveaxis(results, 1, 0)
        # The table shows the worst joint, so one far below that has little to gain.
        errors = sum((each / np.quantile(each, 0.25, axis=0).max()) ** 4 for each in (largest, rms))
        for price in _PRICES:
            costs = errors + price * used
            picks = costs.argmin(axis=0)
            if used[picks, joints].sum() <= share:
                break
        trial(np.array(tried)[picks, joints])
        return costs

    for _ in range(generations):
        drawn = [[search.draw() for search in searches] for _ in range(POPULATION)]
        for row in drawn:
            trial([gains for _, gains in row])
        costs = trial_of_the_best(0.99)[-POPULATION:]
        for i, search in enumerate(searches):
            search.strategy.tell([row[i][0] for row in drawn], costs[:, i].tolist())
    for share in (1.0, 0.97, 0.94):
        trial_of_the_best(share)
    ranks = [(max(used.sum(), 1.0), largest.max() * rms.max()) for largest, rms, used in results]
    return np.array(tried[ranks.index(min(ranks))])
