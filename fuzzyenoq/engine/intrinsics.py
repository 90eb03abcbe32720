"""The parts of the engine that are written in LLVM's own instructions. Only the build uses them."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import count
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fuzzyenoq.engine import primitives

# The build defines this function anew for each kind of processor.
HAS_FMA = "fuzzyenoq_has_fma"
# The last terms of a polynomial decide its rounding, so they are added one by one.
LAST_TERMS = 2
# The places, in words, of the fields of NumPy's PyArrayObject that follow Python's own header.
DATA, SHAPE, STRIDES = 0, 2, 3
_WORD = ir.IntType(64)


def _has_fma(_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(1), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, HAS_FMA), [])

    return types.boolean(), generate


def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _context, builder, _signature, values: builder.fma(*values)


def _horner(_context: Any, coefficients: Any, x: Any) -> Any:
    """Written out term by term, since a loop over many terms would not be vectorised."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        terms = [builder.extract_value(values[0], place) for place in range(len(coefficients))]
        # The leading terms go in two chains in x², which the processor works on side by side.
        x, leading = values[1], terms[: max(1, len(terms) - LAST_TERMS)]
        square, chains = builder.fmul(x, x), []
        for chain in filter(None, (leading[::-2][::-1], leading[-2::-2][::-1])):
            chains.append(reduce(lambda total, term: builder.fma(total, square, term), chain))
        total = builder.fma(chains[1], x, chains[0]) if len(chains) > 1 else chains[0]
        return reduce(lambda total, term: builder.fma(total, x, term), terms[len(leading) :], total)

    return types.float64(coefficients, types.float64), generate


def _reinterpreted(result: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return intrinsic(lambda _context, value: (result(given), generate))


COMPILED_PRIMITIVES: dict[Callable[..., Any], Any] = {
    primitives.has_fma: intrinsic(_has_fma),
    primitives.fma: intrinsic(_fma),
    primitives.horner: intrinsic(_horner),
    primitives.bits_of: _reinterpreted(types.int64, types.float64),
    primitives.float_of: _reinterpreted(types.float64, types.int64),
}


def unpacker(arguments: Any) -> Any:
    """The intrinsic that makes a tuple of this Numba type from the words that `loading` passes.

    A word is a whole number, or the address of an array's fields.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def word(address: Any, place: int) -> Any:
            return builder.load(
                builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [_WORD(place)])
            )

        def value_of(kind: Any, places: Iterator[int]) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [value_of(x, places) for x in kind.types])
            given = word(values[0], next(places))
            if not isinstance(kind, types.Array):
                return given
            array = context.make_array(kind)(context, builder)
            context.populate_array(
                array,
                data=builder.inttoptr(word(given, DATA), array.data.type),
                shape=[word(word(given, SHAPE), axis) for axis in range(kind.ndim)],
                strides=[word(word(given, STRIDES), axis) for axis in range(kind.ndim)],
                itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
                meminfo=None,
            )
            return array._getvalue()

        return value_of(arguments, count())

    return intrinsic(lambda _context, address: (arguments(types.int64), generate))
