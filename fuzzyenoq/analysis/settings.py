"""The settings of the analyses, as study files and keyword arguments give them."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictStr,
    ValidationError,
)

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.fuzzy.cuts import Method
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber, points_in
from fuzzyenoq.fuzzy.vertex import VertexArithmetic
from fuzzyenoq.modelling.transforms.points import Average
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.tables.text import respelled

MOST_SAMPLES = 2**17
MOST_SOLVES = 4_000_000


def _number_only(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("write a plain number, without quotes")
    return value


Finite = Annotated[float, BeforeValidator(_number_only), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number_only)]
Samples = Annotated[Whole, Field(ge=2, le=MOST_SAMPLES)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError("\n".join(cls._explain(fault) for fault in error.errors())) from None

    def updated(self, changes: Mapping[str, Any]) -> Self:
        return self.parse({**self.model_dump(), **changes})

    @classmethod
    def _explain(cls, fault: Mapping[str, Any]) -> str:
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        if fault["type"] == "extra_forbidden":
            return unknown("key", key, cls.model_fields)
        field = cls.model_fields[fault["loc"][0]]
        if fault["type"] == "literal_error":
            return f"{key}: {unknown('choice', fault['input'], get_args(field.annotation))}"
        reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        reason = reason.replace("valid tuple", "list").replace(
            "valid boolean", "true or false value"
        )
        return f"{key} = {fault['input']!r}: {reason}. {field.description or ''}".strip()


def _average(given: dict[str, Any]) -> dict[str, Any]:
    table = respelled(given, ("over", "from", "to", "integer"))
    if table.keys() - {"integer"} != {"over", "from", "to"}:
        raise ValueError("it takes over, from and to, and may take integer")
    if not isinstance(table["over"], str) or not table["over"].isidentifier():
        raise ValueError("over must be a name, in quotes")
    if not isinstance(table.get("integer", False), bool):
        raise ValueError("integer must be true or false, without quotes")
    return table


def _certainty(given: dict[str, float]) -> dict[str, float]:
    table = respelled(given, ("necessity", "possibility"))
    if list(table) not in (["necessity"], ["possibility"]):
        raise ValueError("give just one of necessity and possibility")
    if not 0 <= next(iter(table.values())) <= 1:
        raise ValueError("a degree must be from 0 to 1")
    return table


class VaguenessSettings(Settings):
    defuzzification: Method = "centroid"
    arithmetic: Literal["extension", "vertex"] = "extension"
    vertex_weights: tuple[Annotated[Finite, Field(ge=0)], ...] | None = Field(
        None, min_length=2, max_length=6, description="Give one weight for each point."
    )
    alpha: Annotated[Finite, Field(ge=0, le=1)] = 0.0
    target: Finite | None = None
    spreads: tuple[Annotated[Finite, Field(ge=0)], ...] = Field(
        (0.0, 0.5, 1.0, 1.5, 2.0), max_length=50
    )
    skews: tuple[Annotated[Finite, Field(ge=-1, le=1)], ...] = Field((-0.5, 0.0, 0.5), max_length=5)
    average: Annotated[dict[str, Any], AfterValidator(_average)] | None = Field(
        None, description='Write it as { over = "s", from = 0, to = "T" }.'
    )
    constraints: Annotated[dict[str, Finite], AfterValidator(_certainty)] | None = Field(
        None, description="Write { necessity = 0.8 } or { possibility = 0.9 }."
    )
    layer_weights: tuple[Annotated[Finite, Field(ge=0)], ...] | None = Field(
        None, description="Give one weight for each layer."
    )

    @property
    def averaging(self) -> Average | None:
        if not (own := self.average):
            return None
        start, stop = (parse(f"average.{end}", own[end]).text for end in ("from", "to"))
        return Average(own["over"], start, stop, own.get("integer", False))

    @property
    def certainty(self) -> tuple[str, float]:
        """The measure by which constraints must hold, and its degree."""
        return next(iter((self.constraints or {"necessity": 1.0}).items()))

    def check_layers(self, layered: Mapping[str, Layers]) -> None:
        if (weights := self.layer_weights) is None:
            return
        if not layered:
            raise InputError("layer_weights: no parameter has layers. Remove them.")
        if len(names := next(iter(layered.values())).names) != len(weights):
            raise InputError(f"layer_weights: give {len(names)}, for {', '.join(names)}.")
        if not sum(weights):
            raise InputError("layer_weights: at least one must be above 0.")

    @property
    def vertex(self) -> VertexArithmetic | None:
        return VertexArithmetic(self.vertex_weights) if self.arithmetic == "vertex" else None

    def check_weights(self, numbers: Mapping[str, FuzzyNumber]) -> None:
        """They must be one for each point of the richest shape; simpler shapes have those too."""
        if (weights := self.vertex_weights) is None:
            return
        if not self.vertex:
            raise InputError('vertex_weights: add arithmetic = "vertex", or remove them.')
        if not sum(weights):
            raise InputError("vertex_weights: at least one must be above 0.")
        for name, number in numbers.items():
            count = points_in(number)
            # A single weight at the top cannot serve a flat top.
            flat_top = count is not None and count % 2 == 0 and len(weights) % 2 == 1
            if count is None or count > len(weights) or flat_top:
                shape = f"has {count} points" if count else "has no fixed points"
                raise InputError(f"vertex_weights: there are {len(weights)}, but {name} {shape}.")


class ProofSection(Settings):
    gap: Finite = Field(1e-6, ge=1e-10, lt=1, description="It is a share of the objective.")
    effort: Finite = Field(
        1.0, ge=0, le=1e4, description="1 is the default, and 0 turns proofs off."
    )

    @property
    def settings(self) -> ProofSettings | None:
        return ProofSettings(self.gap, self.effort * ProofSettings.budget) if self.effort else None


class SobolSettings(Settings):
    samples: Samples = Field(4096, description="It counts base samples; 4096 suits most studies.")
    seed: Annotated[Whole, Field(ge=0)] = 0
    second_order: StrictBool = False
    groups: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)
    correlations: tuple[tuple[str, str, Annotated[Finite, Field(ge=-1, le=1)]], ...] = Field(
        (), description='Write them as [["price", "unit_cost", 0.8]].'
    )
    scale: Literal["linear", "log", "rank"] = "linear"
    target_width: Annotated[Finite, Field(gt=0)] | None = None
    max_samples: Samples = 2**15
    pawn: StrictBool = False
    morris: StrictBool = False


class SensitivitySettings(SobolSettings):
    subject: Literal["adaptive", "fixed", "gap"] = "adaptive"
    spread: Finite = Field(0.1, ge=0, lt=1, description="Write 0.1 for ±10%.")
    ranges: dict[str, tuple[Finite, Finite]] = Field(
        default_factory=dict, description="Write each range as name = [low, high]."
    )
    distributions: dict[str, dict[str, Any]] = Field(
        default_factory=dict, description='Write each as { name = "norm", loc = 10, scale = 0.5 }.'
    )
    parameters: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    percentages: tuple[Finite, ...] = Field(
        (-20.0, -10.0, 10.0, 20.0), min_length=1, max_length=200
    )


_Cell = StrictStr | int | float


class HistorySettings(Settings):
    date: StrictStr = "date"
    item: StrictStr | Annotated[tuple[StrictStr, ...], Field(min_length=1)] | None = None
    ahead: Whole = Field(28, ge=1, le=731, description="It counts days.")
    rates: tuple[StrictStr, ...] | None = None
    cells: StrictStr | None = None
    where: dict[str, _Cell | tuple[_Cell, ...]] = Field(default_factory=dict)
    without: dict[str, _Cell | tuple[_Cell, ...]] = Field(default_factory=dict)
    empty_is_zero: StrictBool = False
    accept_falls: StrictBool = False

    @property
    def item_headers(self) -> tuple[str, ...]:
        return (self.item,) if isinstance(self.item, str) else self.item or ()
