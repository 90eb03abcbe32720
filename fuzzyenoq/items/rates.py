"""Which fitted parameters are rates, whose records add up, and which are prices."""

import re
from collections.abc import Mapping

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.tables.headers import DAYS, time_word

_PRICE = re.compile(r"(?i)price|cost|tariff|\bfee|charge|wage|lead.?time")
_DEMAND = re.compile(r"(?i)demand")
_QUANTITY = re.compile(r"(?i)sold|sales|quantity|qty|units|usage|consum|issued|shipped")
# "Sales rate" is a price in India, and "sales value" is money.
_EITHER = re.compile(r"(?i)rate|value|amount|revenue|\bper (?!day|week|month|year)")


def rate_factors(study: Study, headers: Mapping[str, str]) -> dict[str, float]:
    """For each rate, the days in the study's unit of time. `headers` are those behind each name."""
    model, named = checked(study).model, checked(study).history.rates
    declared = {each.name: each for each in model.parameters}
    for name in (name for name in named or () if name not in declared):
        raise InputError(f"[history] rates: {unknown('parameter', name, declared)}")
    labels = (model.definition or {}).get("labels", {})

    def is_rate(name: str) -> bool | None:
        if named is not None:
            return name in named
        if declared[name].unit:
            return declared[name].unit == "unit/time"
        return _tells(f"{name} {headers[name]} {labels.get(name, '')}")

    kinds = {name: is_rate(name) for name in headers}
    rates = [name for name, kind in kinds.items() if kind]
    for name in (name for name, kind in kinds.items() if kind is None):
        with_it, without = (str(each).replace("'", '"') for each in ([*rates, name], rates))
        raise InputError(
            f"is {name}, from {headers[name]}, a quantity whose records add up to a rate, or is "
            f"it a price? Under [history], write rates = {with_it} for a quantity, or rates = "
            f"{without} for a price."
        )
    if rates and study.time_unit and not time_word(study.time_unit):
        raise InputError(
            f"to give {rates[0]} as a rate, time_unit must be one of {', '.join(DAYS)}."
        )
    return dict.fromkeys(rates, DAYS[time_word(study.time_unit) or "day"])


def _tells(words: str) -> bool | None:
    if _PRICE.search(words):
        return False
    if _DEMAND.search(words) or (_QUANTITY.search(words) and not _EITHER.search(words)):
        return True
    return None
