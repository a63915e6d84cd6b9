"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(
    total: float, unit: str, *, shown: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yields a function that moves the bar to a position."""
    with tqdm(
        total=total,
        disable=not (shown and total),
        bar_format="{percentage:3.0f}%|{bar}| {n:.4g}/{total:.4g} " + unit + " [{elapsed}]",
        mininterval=0.2 if sys.stderr.isatty() else 2.0,
    ) as bar:

        def advance_to(position: float) -> None:
            bar.update(min(position, total) - bar.n)

        yield advance_to
