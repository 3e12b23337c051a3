"""Put the live nodes in an order that runs fast and lets a routine work in place.

Depth first, few values are alive at once, but the processor waits on one chain after another. So that order only
sets priorities: a model of the processor fills the waits with nodes from a little further on.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

from fmuvehicle.codegen.nodes import Node, slots_of

LOOK_AHEAD = 1000  # nodes
ISSUE_WIDTH = 2  # nodes a cycle
LATENCIES = {"add": 3, "sub": 3, "mul": 4, "div": 14, "sqrt": 18, "min": 4, "max": 4, "gather": 3, "extract": 3}
LATENCIES["lookup"] = 24
LEAVES = ("constant", "load")


def ordered(nodes: Sequence[Node], stores: Sequence[Node]) -> list[Node]:
    roots = range(len(nodes), len(nodes) + len(stores))
    nodes = [*nodes, *stores]
    return _with_leaves(nodes, _interleaved(nodes, _depth_first(nodes, roots)))


def _depth_first(nodes: Sequence[Node], roots: Sequence[int]) -> list[int]:
    """The operations that the roots need, without leaves."""
    order, stack = [], list(reversed(roots))
    seen = [node.operation in LEAVES for node in nodes]
    while stack:
        position = stack.pop()
        if position < 0:
            order.append(~position)
        elif not seen[position]:
            seen[position] = True
            stack.append(~position)
            stack.extend(reversed(nodes[position].operands))
    return order


def _interleaved(nodes: Sequence[Node], order: list[int]) -> list[int]:
    ranks = {position: rank for rank, position in enumerate(order)}
    users: list[list[int]] = [[] for _ in order]
    missing = [0] * len(order)
    for rank, position in enumerate(order):
        for operand in nodes[position].operands:
            if operand in ranks:
                users[ranks[operand]].append(rank)
                missing[rank] += 1
    ready = [rank for rank, count in enumerate(missing) if not count]
    heapify(ready)
    under_way: list[tuple[int, int]] = []
    issued = [False] * (len(order) + 1)
    result: list[int] = []
    oldest = time = 0
    while oldest < len(order):
        if ready and ready[0] <= oldest + LOOK_AHEAD:
            rank = heappop(ready)
            result.append(order[rank])
            issued[rank] = True
            while issued[oldest]:
                oldest += 1
            heappush(under_way, (time + ISSUE_WIDTH * LATENCIES.get(nodes[order[rank]].operation, 2), rank))
            time += 1
        else:
            time = under_way[0][0]
        while under_way and under_way[0][0] <= time:
            for user in users[heappop(under_way)[1]]:
                missing[user] -= 1
                if missing[user]:
                    continue
                if nodes[order[user]].operation == "store":  # at once, which frees a register
                    result.append(order[user])
                    issued[user] = True
                else:
                    heappush(ready, user)
            while issued[oldest]:
                oldest += 1
    return result


def _with_leaves(nodes: Sequence[Node], order: list[int]) -> list[Node]:
    """Number the nodes anew. A leaf comes just before its first user, or before the store that overwrites it."""
    readers = defaultdict(list)
    for operand in sorted({operand for position in order for operand in nodes[position].operands}):
        if nodes[operand].operation == "load":
            for slot in slots_of(nodes[operand]):
                readers[slot].append(operand)
    result: list[Node] = []
    places: dict[int, int] = {}
    for position in order:
        operation, wide, operands, data = node = nodes[position]
        overwritten = [load for slot in slots_of(node) for load in readers[slot]] if operation == "store" else ()
        for leaf in *operands, *overwritten:
            if leaf not in places:
                places[leaf] = len(result)
                result.append(nodes[leaf])
        places[position] = len(result)
        result.append(Node(operation, wide, tuple([places[operand] for operand in operands]), data))
    return result
