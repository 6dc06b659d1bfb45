"""Whether a network joins its source to its sink, decided one link at a time.

Of the links decided so far, all that matters is which of the half-finished nodes reach which.
So the work grows with the width of a network, and only in proportion to its length.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lifefit.systems.decision_diagram import FAILS, WORKS, Decisions, TooLargeError

SOURCE, SINK = 0, 1
_MOST_WORK = 5_000_000


class Link(NamedTuple):
    """Arcs that are open together: when the ``member`` works, or always if there is none."""

    arcs: tuple[tuple[int, int], ...]
    member: int | None

    @property
    def ends(self) -> set[int]:
        return {node for arc in self.arcs for node in arc}


def distances(links: Sequence[Link]) -> dict[int, int]:
    """Return the fewest links from the source to each node that it can reach."""
    onward = defaultdict(list)
    for link in links:
        for start, end in link.arcs:
            onward[start].append(end)
    found, queue = {SOURCE: 0}, [SOURCE]
    for node in queue:
        for other in onward[node]:
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def ordered(links: Sequence[Link]) -> list[Link]:
    """Return the links that the source can reach, in an order that leaves few nodes half done."""
    far = distances(links)
    links = [link for link in links if any(start in far for start, _ in link.arcs)]
    outward = sorted(links, key=lambda link: sorted(far.get(n, len(far)) for n in link.ends))
    orders = [outward, list(links), _greedy(outward, False), _greedy(outward, True)]
    return min(orders, key=_cost)


def _greedy(links: list[Link], newest: bool) -> list[Link]:
    """Always take the link that opens fewest nodes; among equals, the oldest or the newest."""
    inner, touching = [link.ends - {SOURCE, SINK} for link in links], defaultdict(set)
    for place, ends in enumerate(inner):
        for node in ends:
            touching[node].add(place)
    heap = [(len(inner[place]), 0, place) for place, k in enumerate(links) if SOURCE in k.ends]
    heapq.heapify(heap)
    opened, taken = set[int](), dict[int, Link]()
    while heap:
        if (place := heapq.heappop(heap)[2]) in taken:
            continue
        taken[place] = links[place]
        changed = inner[place] - opened
        opened |= changed
        for node in inner[place]:
            touching[node].remove(place)
        for node in changed | {node for node in inner[place] if len(touching[node]) == 1}:
            for other in touching[node]:
                gain = sum((n not in opened) - (len(touching[n]) == 1) for n in inner[other])
                heapq.heappush(heap, (gain, -len(taken) * newest, other))
    return list(taken.values())


def _cost(links: list[Link]) -> int:
    left = Counter(node for link in links for node in link.ends)
    live, cost = set[int](), 0
    for link in links:
        left.subtract(link.ends)
        live = {node for node in live | link.ends if left[node] and node > SINK}
        cost += 3 ** len(live)
    return cost


def connected(store: Decisions, links: Sequence[Link], members: Sequence[int]) -> int:
    """Return the node for "the source reaches the sink", given that of each member."""
    last = {node: place for place, link in enumerate(links) for node in link.ends}
    # A state holds, for each slot, a mask of the slots that its node reaches.
    slots, free, width = {SOURCE: 0, SINK: 1}, list[int](), 2
    states: list[tuple[int, ...]] = [(0, 0)]
    steps, work = [], 0
    for place, link in enumerate(links):
        for node in link.ends - slots.keys():
            slots[node], width = (free.pop(), width) if free else (width, width + 1)
        arcs = [(slots[start], slots[end]) for start, end in link.arcs]
        closed = [slots.pop(node) for node in link.ends if last[node] == place and node > SINK]
        free += closed
        gone = sum(1 << slot for slot in closed)
        work += len(states) * width
        if work > _MOST_WORK:
            raise TooLargeError
        numbers: dict[tuple[int, ...], int] = {}
        outcomes = []
        for state in states:
            failed = [*state, *[0] * (width - len(state))]
            joined = _joined(failed, arcs)
            for reach in (joined, joined if link.member is None else failed):
                if reach[0] & 2:
                    outcomes.append(WORKS)
                    continue
                key = _essentials(reach, gone)
                cut_off = last[SOURCE] <= place and not key[0]
                cut_off |= last[SINK] <= place and 2 not in key
                outcomes.append(FAILS if cut_off else numbers.setdefault(key, len(numbers) + 2))
        steps.append(outcomes)
        states = list(numbers)
    nodes = [FAILS, WORKS, *[FAILS] * len(states)]
    for link, outcomes in zip(reversed(links), reversed(steps), strict=True):
        test = WORKS if link.member is None else members[link.member]
        pairs = zip(outcomes[::2], outcomes[1::2], strict=True)
        nodes = [FAILS, WORKS, *(store.choose(test, nodes[a], nodes[b]) for a, b in pairs)]
    return nodes[2]


def _joined(reach: list[int], arcs: list[tuple[int, int]]) -> list[int]:
    for start, end in arcs:
        gained, bit = reach[end] | 1 << end, 1 << start
        reach = [m | gained if m & bit or slot == start else m for slot, m in enumerate(reach)]
    return reach


def _essentials(reach: list[int], gone: int) -> tuple[int, ...]:
    """Forget finished nodes, and all else about a node that is joined to the source or the sink."""
    fed, keep = reach[0] | gone | 1, ~(reach[0] | gone | 1)
    rest = (
        0 if fed >> slot & 1 else 2 if mask & 2 else mask & keep & ~(1 << slot)
        for slot, mask in enumerate(reach[2:], 2)
    )
    return reach[0] & ~gone & ~1, 0, *rest
