"""What a label holds, and how two of them give a leg."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.units import Km, Seconds

ARC = np.dtype([("node", np.int32), ("penalty", np.float32), ("weight", np.float64), ("km", np.float64)])
"""A way to or from `node`. Its weight is its seconds, its penalties, and a little for each km."""

Arcs: TypeAlias = Any
"""An array of `ARC`, whose records compiled code reads by attribute."""

Labels: TypeAlias = NDArray[np.int64]
"""By node and then by direction: the first arc of its label. Hubs ascend, and `END` follows the last."""

OUT, IN = 0, 1
END = 2**31 - 1
TIE_SECONDS_PER_KM = 1e-6
"""Of two equally fast paths take the shorter, so that km never depends on luck."""


def meet(hubs: Arcs, leaving: int, arriving: int) -> tuple[float, Seconds, Km]:
    """The weight, seconds and km by the best hub of the two labels that begin there."""
    out, into, least = np.uint64(leaving), np.uint64(arriving), np.inf
    best_out, best_into, one = out, into, np.uint64(1)
    while True:
        here, there = hubs[out].node, hubs[into].node
        if here == there:
            if here == END:
                break
            if hubs[out].weight + hubs[into].weight < least:
                least, best_out, best_into = hubs[out].weight + hubs[into].weight, out, into
            out, into = out + one, into + one
        elif here < there:
            out += one
        else:
            into += one
    first, second = hubs[best_out], hubs[best_into]
    km = first.km + second.km
    return least, max(0.0, least - float(first.penalty) - float(second.penalty) - TIE_SECONDS_PER_KM * km), km
