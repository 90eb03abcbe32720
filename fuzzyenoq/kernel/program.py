"""Computes formulas for arrays of inputs, on ever finer quadrature rules until two agree."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.discretisation import Discretisation, all_nodes, mesh_rank
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.quadrature import RULES
from fuzzyenoq.kernel.tape import Tape

MOST_MESH_POINTS = 450_000
# Two rules agree within this share of a value, or the smaller share of all the outputs together.
AGREEMENT, FLOOR = 1e-8, 1e-12
# A value that is undefined on this rule too is taken to be undefined, and not merely unresolved.
LAST_RULE_FOR_UNDEFINED = 3
_NO_INPUTS = np.empty((0, 1))


class Function:
    """Expressions as a function of named arrays, which broadcast against each other."""

    def __init__(self, outputs: Sequence[Expression]) -> None:
        self.names = sorted(frozenset[str]().union(*(each.symbols for each in outputs)))
        self._tape, self._count = Tape(dict(enumerate(outputs)), (), self.names), len(outputs)

    def __call__(self, inputs: Values) -> Array:
        """The outputs along the first axis."""
        shape = np.broadcast_shapes(*{np.shape(inputs[name]) for name in self.names})
        varying = np.empty((len(self.names), *shape))
        for row, name in enumerate(self.names):
            varying[row] = inputs[name]
        outputs = np.empty((self._count, *shape))
        size = int(np.prod(shape))
        self._tape.run(
            _NO_INPUTS,
            np.empty(size, dtype=np.int64),
            varying.reshape(len(varying), 1, size),
            outputs.reshape(len(outputs), 1, size),
        )
        return outputs

    def enclosure(self, inputs: Mapping[str, tuple[Number, Number]]) -> Array:
        """Of shape (outputs, 3, ...): lower ends, upper ends and decorations, over intervals."""
        shape = np.broadcast_shapes(*{np.shape(end) for name in self.names for end in inputs[name]})
        varying, size = np.empty((len(self.names), 2, *shape)), int(np.prod(shape))
        for row, name in enumerate(self.names):
            varying[row, 0], varying[row, 1] = inputs[name]
        outputs = np.empty((self._count, 3, size))
        cases = np.empty(size, dtype=np.int64)
        self._tape.enclose(_NO_INPUTS, cases, varying.reshape(len(varying), 2, size), outputs)
        return outputs.reshape(self._count, 3, *shape)


class Program:
    """The values of nodes of a lowered graph."""

    def __init__(
        self, outputs: Sequence[Node], rules: Callable[[int], Discretisation] = Discretisation
    ) -> None:
        rank = mesh_rank(outputs)
        affordable = (each[1].size ** rank <= MOST_MESH_POINTS for each in RULES)
        self.levels = sum(affordable) if rank else 1
        """The number of rules that it can afford, or 1 if it is exact."""
        # An iteration that is too stiff for a rule gives NaN, which a finer one may mend.
        iterates = any(node.operation == "nonlinear" for node in all_nodes(outputs))
        self._last_rule_for_undefined = len(RULES) if iterates else LAST_RULE_FOR_UNDEFINED
        self.on_rule = cache(lambda level: Function(rules(level)(outputs)))

    def checked(self, inputs: Values) -> tuple[Array, Array]:
        """The outputs, each case on finer rules until two agree; and the cases where none did."""
        if self.levels == 1:
            return self.on_rule(0)(inputs), np.zeros((), dtype=bool)
        first = min(1, self.levels - 2)
        results = self.on_rule(first)(inputs)
        shape = results.shape[1:]
        flat = results.reshape(len(results), -1)
        active = np.arange(flat.shape[1])
        for level in range(first + 1, self.levels):
            try:
                function = self.on_rule(level)
            except TapeTooLong:
                break
            coarse = flat[:, active]
            if len(active) < flat.shape[1]:
                own = {x: np.broadcast_to(inputs[x], shape).flat[active] for x in function.names}
            else:
                own = dict(inputs)
            flat[:, active] = fine = function(own).reshape(len(flat), -1)
            agree = _agree(coarse, fine)
            if level >= min(self._last_rule_for_undefined, self.levels - 1):
                agree |= ~np.isfinite(fine) & ~np.isfinite(coarse)
            if not (active := active[~agree.all(axis=0)]).size:
                break
        inaccurate = np.zeros(flat.shape[1], dtype=bool)
        inaccurate[active] = True
        return results, inaccurate.reshape(shape)


def _agree(coarse: Array, fine: Array) -> Array:
    with np.errstate(all="ignore"):
        sizes = np.where(np.isfinite(fine), np.abs(fine), 0.0)
        return np.asarray(np.abs(fine - coarse) <= AGREEMENT * sizes + FLOOR * sizes.sum(axis=0))
