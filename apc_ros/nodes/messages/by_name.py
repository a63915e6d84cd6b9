"""Find our joints in a message that names its own."""

from collections.abc import Sequence

_LAYOUTS = 32


class NameMatcher:
    """Remembers the few layouts that the publishers on a topic use."""

    def __init__(self, joints: Sequence[str]) -> None:
        self._index = {name: i for i, name in enumerate(joints)}
        self._layouts: dict[tuple[str, ...], list[tuple[int, int]]] = {}

    def pairs(self, names: Sequence[str]) -> list[tuple[int, int]]:
        """(our index, the message's index) for each of our joints that `names` has."""
        key = tuple(names)
        if key not in self._layouts:
            if len(self._layouts) >= _LAYOUTS:
                self._layouts.clear()
            self._layouts[key] = [
                (self._index[n], i) for i, n in enumerate(key) if n in self._index
            ]
        return self._layouts[key]

    def values(self, names: Sequence[str], field: Sequence[float]) -> list[tuple[int, float]]:
        """(our index, value) from a JointState field. Nothing if the field is empty or uneven."""
        if len(field) != len(names):
            return []
        return [(ours, field[theirs]) for ours, theirs in self.pairs(names)]
