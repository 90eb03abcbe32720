"""Numbers as a paper prints them: each stands for every value that rounds to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Integral, Real

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.modelling.model import Model


@dataclass(frozen=True)
class Printed:
    text: str

    @classmethod
    def of(cls, name: str, given: object) -> "Printed":
        """Text keeps its zeros at the end. A number has the digits that Python would print."""
        if isinstance(given, Real) and not isinstance(given, bool):
            given = str(int(given)) if isinstance(given, Integral) else repr(float(given))
        try:
            text = given.strip().replace("−", "-") if isinstance(given, str) else ""
            number = Decimal(text)
            if number.is_finite() and abs(number.adjusted()) < 300 and "_" not in text:
                return cls(text)
        except InvalidOperation:
            pass
        raise InputError(
            f'{name} = {given!r}: must be a finite number, such as "0.9680", with a decimal point '
            "and no other marks."
        )

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def unit(self) -> float:
        """Of the last digit."""
        return 10.0 ** int(Decimal(self.text).as_tuple().exponent)

    @property
    def ends(self) -> tuple[float, float]:
        return self.value - self.unit / 2, self.value + self.unit / 2


def printed_values(given: Mapping[str, object]) -> dict[str, Printed]:
    return {name: Printed.of(name, value) for name, value in given.items()}


def result_name(name: str, model: Model, terms: list[str]) -> str:
    """The result that a printed key means. A term may be named with or without `_term`."""
    known = [*model.output_names, *terms]
    for candidate in (name, f"{name}_term"):
        if candidate in known:
            return candidate
    raise InputError(unknown("decision or result", name, known))
