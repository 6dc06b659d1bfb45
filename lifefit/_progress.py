"""Show that a long job is advancing, where a person is watching."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def tracked(
    items: Collection[_Item],
    unit: str,
    show: bool | None = None,
    size: Callable[[_Item], int] = lambda item: 1,
) -> Iterator[_Item]:
    """Yield the items, with a bar after the first second. Each counts as ``size`` of the unit.

    By default the bar is shown at a terminal and in a notebook.
    """
    if show is None:
        show = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not show or len(items) < 2:
        yield from items
        return
    from tqdm import tqdm

    with tqdm(total=sum(map(size, items)), unit=f" {unit}", delay=1, leave=False) as bar:
        for item in items:
            yield item
            bar.update(size(item))
