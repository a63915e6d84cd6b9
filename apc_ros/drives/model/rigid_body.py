"""The arm's inverse dynamics, from Pinocchio, with the joints in the order of the file."""

from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.parameters.link_settings import LinkSettings

Array = NDArray[np.float64]
# A link's mass, first moments and inertia about its joint. The efforts are linear in these.
LINK_SIZE = 10


class RigidBody:
    """`nominal` has a row of those ten for each joint, as the file gives them.

    `lengths` are the links' sizes, m, and `tips` the joints that carry no other.
    """

    def __init__(self, names: Sequence[str], links: Sequence[LinkSettings], gravity: Array) -> None:
        pin = _pin()
        self.parents = find_parents(names, links)
        self._order = np.array(_depth_first(self.parents, -1), dtype=int)
        self._back = np.argsort(self._order)
        self._columns = (LINK_SIZE * self._back[:, None] + np.arange(LINK_SIZE)).ravel()
        self._model = model = pin.Model()
        model.gravity.linear = gravity
        for i in self._order:
            link, parent = links[i], self.parents[i]
            kind = pin.JointModelRevoluteUnaligned
            if link.link_slides:
                kind = pin.JointModelPrismaticUnaligned
            model.addJoint(
                int(self._back[parent]) + 1 if parent >= 0 else 0,
                kind(np.array(link.link_axis) / np.linalg.norm(link.link_axis)),
                pin.SE3(np.eye(3), np.array(link.link_origin, dtype=float)),
                str(i),
            )
        self._data = model.createData()
        self.nominal = np.array([_about_joint(link) for link in links])
        self.tips = [i for i in range(len(links)) if i not in self.parents]
        self.lengths = np.array([np.linalg.norm(link.link_center) for link in links])
        for link, parent in zip(links, self.parents, strict=True):
            if parent >= 0:
                self.lengths[parent] = max(self.lengths[parent], np.linalg.norm(link.link_origin))
        self.set_links(self.nominal)

    def set_links(self, rows: Array) -> None:
        """Use these inertial parameters from now on. They need not be those of a real solid."""
        for place, row in enumerate(rows[self._order], start=1):
            # Pinocchio keeps a centre of mass, which a mass of zero would not have.
            row[0] = row[0] if abs(row[0]) > 1e-6 else 1e-6
            self._model.inertias[place] = _pin().Inertia.FromDynamicParameters(row)

    def efforts(self, q: Array, v: Array, a: Array) -> Array:
        """The efforts that give the accelerations `a` at the positions `q` and velocities `v`."""
        order = self._order
        return _pin().rnea(self._model, self._data, q[order], v[order], a[order])[self._back]

    def regressor(self, q: Array, v: Array, a: Array) -> Array:
        """The matrix that turns all the links' parameters, in a row, into those efforts."""
        order = self._order
        motion = q[order], v[order], a[order]
        matrix = _pin().computeJointTorqueRegressor(self._model, self._data, *motion)
        return np.atleast_2d(matrix)[self._back][:, self._columns]

    def inertia(self, q: Array) -> Array:
        """The joint-space inertia matrix."""
        upper = np.triu(np.atleast_2d(_pin().crba(self._model, self._data, q[self._order])))
        return (upper + np.triu(upper, 1).T)[self._back][:, self._back]


@cache
def _pin() -> ModuleType:
    return require("pinocchio", "the arm model", package="pin")


def find_parents(names: Sequence[str], links: Sequence[LinkSettings]) -> list[int]:
    """The index of each joint's parent, or −1 for the base."""
    for name, link in zip(names, links, strict=True):
        if link.link_parent and link.link_parent not in names:
            raise InputError(
                f"the link_parent of {name}, {link.link_parent}, is not in joints: run apc tune "
                "again with these --joints, or set arm_model to false"
            )
    parents = [names.index(link.link_parent) if link.link_parent else -1 for link in links]
    if len(_depth_first(parents, -1)) < len(names):
        raise InputError("link_parent leads in a circle, and an arm must be a tree")
    return parents


def _depth_first(parents: Sequence[int], top: int) -> list[int]:
    """The joints below `top`, each before those that it carries, as Pinocchio needs them."""
    found, waiting = [], [top]
    while waiting:
        found.append(joint := waiting.pop())
        waiting += [i for i in reversed(range(len(parents))) if parents[i] == joint]
    return found[1:]


def _about_joint(link: LinkSettings) -> list[float]:
    mass, center = link.link_mass, np.array(link.link_center, dtype=float)
    shift = mass * (center @ center * np.eye(3) - np.outer(center, center))
    return [mass, *(mass * center), *(link.link_inertia + shift[np.tril_indices(3)])]
