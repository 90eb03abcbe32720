"""Which column of a user's table supplies which name, and what its header warns of."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, near_miss
from fuzzyenoq.study.definition import ENDS, Study, checked, column_names
from fuzzyenoq.study.parameters import Parameters
from fuzzyenoq.tables.headers import DAYS, HIGH, LOW, Header, readings_of, time_word, unit_of
from fuzzyenoq.tables.layout import is_blank
from fuzzyenoq.tables.text import squashed

_SHELF_LIFE = re.compile(r"shelflife|lifetime|expir|bestbefore|useby|sellby|maxage|keeps")
_OTHER_LIMIT = re.compile(
    r"capacity|moq|(min|max)(imum)?(order|stock)|shelfspace|storage(limit|space)"
)
_SCALED = re.compile(r"(?i)thousand|million|\b'?000s?\b|\bcents?\b|pence|\b1000?\b|\bk[€$£]|dozen")


@dataclass(frozen=True)
class Source:
    at: int
    unit: Header


class Columns:
    """The columns that a study wants: its parameters, their ends, and any `others`."""

    def __init__(self, study: Study, others: Sequence[str] = ()) -> None:
        self.study, self.model = study, checked(study).model
        self.names = [*column_names(self.model), *others]
        self.formulas = {n: x for n, x in checked(study).column_formulas.items() if n in self.names}
        self.mapped = {
            name: header
            for name, header in study.columns.items()
            if name in self.names and name not in self.formulas
        }
        self._twins = Counter(map(squashed, [*column_names(self.model), *self.model.policy_names]))
        self.reading = cache(self._reading)

    def _key(self, header: object) -> str:
        """Headers match whatever their case, except where the model's names differ only so."""
        twins = self._twins[squashed(header)] > 1
        return re.sub(r"[\s\-]+", "_", str(header).strip()) if twins else squashed(header)

    @cached_property
    def _by_key(self) -> dict[str, str]:
        own = {self._key(name): name for name in self.names}
        return own | {self._key(header): name for name, header in self.mapped.items()}

    @cached_property
    def _in_formulas(self) -> set[str]:
        return {squashed(name[1:-1]) for each in self.formulas.values() for name in each.inputs}

    def recognises(self, header: object) -> bool:
        return squashed(header) in self._in_formulas or self.reading(header) is not None

    def _reading(self, header: object) -> tuple[str, Header] | None:
        for unit in readings_of(header):
            name = self._by_key.get(self._key(unit.name))
            if name is not None and name + (unit.end or "") in self.names:
                if name in self.mapped and self._key(unit.name) == self._key(self.mapped[name]):
                    unit = replace(unit_of(header), name=unit.name, end=unit.end)
                return name + (unit.end or ""), unit
        return None

    def sources(self, headers: Sequence[object]) -> dict[str, Source]:
        """For each name that a column supplies directly, that column."""
        claims: dict[str, list[Source]] = {}
        for at, header in enumerate(headers):
            if found := self.reading(header):
                claims.setdefault(found[0], []).append(Source(at, found[1]))
        for name, header in self.mapped.items():
            # One column may serve several names.
            named = [at for at, each in enumerate(headers) if self._key(each) == self._key(header)]
            if named:
                claims[name] = [Source(at, replace(unit_of(header), end=None)) for at in named]
        computed = [name for name in self.formulas if not self.lacking(name, headers)]
        chosen = {n: self._best(n, x, headers) for n, x in claims.items() if n not in computed}
        for name, source in list(chosen.items()):
            # With no maximum beside it, "(min)" is in minutes.
            stem = name.removesuffix(LOW)
            alone = stem != name and not {stem, stem + HIGH} & chosen.keys()
            if alone and re.search(r"[(\[]min\.?[)\]]", str(headers[source.at])):
                chosen[stem] = Source(chosen.pop(name).at, replace(source.unit, time="minute"))
        return chosen

    def _best(self, name: str, claims: list[Source], headers: Sequence[object]) -> Source:
        """The header that [columns] spells exactly, or else one with no unit attached."""

        def rank(source: Source) -> tuple[bool, ...]:
            header, stems = headers[source.at], (name, *(name.removesuffix(end) for end in ENDS))
            mapped = {self._key(self.mapped[stem]) for stem in stems if stem in self.mapped}
            bare = source.unit.name == str(header)
            return header == self.mapped.get(name), self._key(source.unit.name) in mapped, bare

        top = max(map(rank, claims))
        best = [each for each in claims if rank(each) == top]
        if len(best) > 1:
            twins = " and ".join(f"{headers[x.at]!r} (column {x.at + 1})" for x in best)
            raise InputError(
                f"{twins} each give {name}. Rename or remove one, or name the right one exactly "
                "under [columns] in the study."
            )
        return best[0]

    def lacking(self, name: str, headers: Sequence[object]) -> list[str]:
        """The headers that a column formula names, and the table does not have."""
        inputs = (each[1:-1] for each in self.formulas[name].inputs)
        return [each for each in inputs if position_of(each, headers) is None]

    def unused_warnings(
        self, idle: Sequence[tuple[object, Array]], supplied: set[str]
    ) -> Iterator[str]:
        """For the headers, each with its cells, that supply nothing and look as if they should."""
        model = self.model
        spare = {squashed(name): name for name in column_names(model) if name not in supplied}
        free = {each.name for each in model.parameters}
        derived = [
            name for name in Parameters.of(self.study.parameters).computed if name not in free
        ]
        limits = [name for name in model.limit_names if name not in supplied and "length" in name]
        for header, cells in idle:
            key, unused = squashed(header), f"Column {header!r} is not used"
            stems = {squashed(each.name) for each in readings_of(header)}
            meant = near_miss(squashed(unit_of(header).name), spare, 0.8) or next(
                (each for each in spare if re.match(rf"{re.escape(each)}\W", key)), None
            )
            if key in map(squashed, model.options):
                yield f"{unused}: options come from the study."
            elif stems & set(map(squashed, derived)):
                yield f"{unused}: the study derives that parameter from others."
            elif any(
                key == x or (len(x) > 3 and key.startswith(squashed(x))) for x in model.output_names
            ):
                continue  # a result of an earlier run
            elif found := self.reading(header):
                yield f"{unused}: {found[0]} comes from another column."
            elif meant:
                yield f"{unused}. If it is {spare[meant]}, say so under [columns]."
            elif _SHELF_LIFE.search(key) and not _holds_lengths(cells):
                continue
            elif _SHELF_LIFE.search(key) and limits:
                yield f'{unused}. To cap the cycle, add {limits[0]} = "{header}" under [columns].'
            elif _SHELF_LIFE.search(key) or _OTHER_LIMIT.search(key):
                yield f"{unused}. If it is a limit, the model needs it as a bound or constraint."

    def unit_warnings(
        self, sources: Mapping[str, Source], headers: Sequence[object]
    ) -> Iterator[str]:
        timed = [source.unit.time for source in sources.values() if source.unit.time]
        own = time_word(self.study.time_unit) or next(iter(timed), "")
        whose = "the study's" if time_word(self.study.time_unit) else "another column's"
        units = {
            each.name + end: each.unit for each in self.model.parameters for end in ("", *ENDS)
        }
        for name, source in sources.items():
            header, unit = headers[source.at], source.unit
            if unit.time not in ("", own):
                is_rate = "/time" in units[name] if units.get(name) else unit.per_time
                factor = (DAYS[own] / DAYS[unit.time]) ** (1 if is_rate else -1)
                steps = f"/{unit.divisor}" * (unit.divisor > 1)
                steps += f"*{factor:.6g}" if factor > 1 else f"/{1 / factor:.6g}"
                yield (
                    f"Column {header!r} counts in {unit.time}s, but {whose} unit is the {own}. It "
                    f'is used as it stands. To convert it, add {name} = "{{{header}}}{steps}" '
                    "under [columns]."
                )
            if _SCALED.search(str(header)) and unit.divisor == 1:
                yield f"Column {header!r} is used as it stands: to scale it, use a column formula."
        for kind in ("currency", "quantity"):
            found = {
                getattr(x.unit, kind).translate(_SYMBOLS): headers[x.at] for x in sources.values()
            }
            if len(differing := [repr(found[key]) for key in found if key]) > 1:
                yield f"{' and '.join(differing)} differ in their {kind} unit; none is converted."


def _holds_lengths(cells: Array) -> bool:
    """Lengths of time, and not dates or ticks."""
    filled = [str(cell) for cell in cells[:100].tolist() if not is_blank(cell)]
    is_length = re.compile(r"\s*\d{1,4}([.,]\d+)?\s*[^\W\d]*\s*").fullmatch
    return all(map(is_length, filled)) and not set(filled) <= {"0", "1"}


_SYMBOLS = str.maketrans({"€": "EUR", "$": "USD", "£": "GBP", "₹": "INR"})


def position_of(header: str, headers: Sequence[object]) -> int | None:
    """Where a header is, spelled exactly or else whatever its case and spaces."""
    places = [at for at, each in enumerate(headers) if each == header]
    places = places or [at for at, each in enumerate(headers) if squashed(each) == squashed(header)]
    if len(places) > 1:
        raise InputError(f"has {len(places)} columns named {header!r}. Rename all but one.")
    return places[0] if places else None


def listed(headers: Sequence[object]) -> str:
    return ", ".join(f"{header!r:.40}" for header in headers[:30]) + " …" * (len(headers) > 30)
