"""What each paper concludes from its one-at-a-time table, tested against exact results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.replication.papers import Paper
from fuzzyenoq.replication.verdicts import Row
from fuzzyenoq.study import actions
from fuzzyenoq.study.definition import Study, problem_of
from fuzzyenoq.study.files import example_study

# A parameter counts as one that matters from this total index on.
MATTERS = 0.05
SAMPLES = 2048
OUTPUTS = {
    "profit": "objective",
    "cost": "objective",
    "Q": "order_quantity",
    "T": "cycle_length",
    "t1": "stockout_time",
}
SYMBOLS = {
    "a": "base_demand",
    "b": "stock_sensitivity",
    "β": "demand_decay",
    "θ": "deterioration_rate",
    "τ": "fresh_time",
    "c": "unit_cost",
    "A": "ordering_cost",
    "h": "holding_cost",
    "d": "disposal_cost",
    "s": "shortage_cost",
    "π": "lost_sale_cost",
    "δ": "backlog_fraction",
    "R": "discount_rate",
}


@dataclass(frozen=True)
class Claim:
    quantity: str
    says: str
    """A trend such as `rises with`, or `is sensitive to`, or `is insensitive to`."""
    symbols: str


CLAIMS = {
    "2012": (
        Claim("profit", "is sensitive to", "c a"),
        Claim("profit", "is insensitive to", "A"),
        Claim("Q", "is sensitive to", "c a A"),
        Claim("profit", "rises, then falls with", "c"),
    ),
    "2017": (
        Claim("cost", "is sensitive to", "A a b θ R δ τ h d s c π"),
        Claim("T", "is insensitive to", "A a h s c π"),
        Claim("t1", "is insensitive to", "A a θ R δ τ h d s c π"),
    ),
    "2009": (
        Claim("cost", "rises with", "a A b θ δ h s π c"),
        Claim("cost", "falls with", "R τ"),
        Claim("Q", "rises with", "a A τ δ π"),
        Claim("Q", "falls with", "θ h s c"),
        Claim("cost", "is sensitive to", "a c R"),
    ),
    "tripathi": (
        Claim("k", "rises with", "θ R β s"),
        Claim("k", "falls with", "c h"),
        Claim("Q", "rises with", "θ R s"),
        Claim("Q", "falls with", "a β c h"),
        Claim("cost", "rises with", "θ a A c h"),
        Claim("cost", "falls with", "R β s"),
    ),
}


def examine(paper: Paper, rows: Sequence[Row]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's conclusions with a verdict each, and the Sobol ranking over its ranges."""
    study = example_study(paper.model)
    varied: dict[str, dict[float, Row]] = {}
    for row in rows:
        if row.varied:
            varied.setdefault(row.varied[0], {})[row.varied[1]] = row
    if paper.key == "2012":
        # Its table has no row for the base case.
        varied = {name: {0.0: rows[0], **levels} for name, levels in varied.items()}
    if paper.key == "2017":
        study = study.replace(options={"entropy": False})
    problem = problem_of(study)
    ranges = {
        name: [problem.parameters[name].mode * (1 + end(levels)) for end in (min, max)]
        for name, levels in varied.items()
    }
    names = list(ranges or problem.vague)
    result = actions.sensitivity(study, parameters=names, ranges=ranges, samples=SAMPLES)
    ranking = result.indices.merge(result.ranges[["parameter", "low", "high"]])
    ranking["rank"] = (
        ranking.groupby("output")["ST"].rank(ascending=False, method="min").astype(int)
    )
    claims = (
        _orderings_2010(study)
        if paper.key == "2010"
        else _tested(CLAIMS[paper.key], varied, ranking)
    )
    return pd.DataFrame(claims), ranking.sort_values(["output", "rank"], ignore_index=True)


def _tested(
    claims: Sequence[Claim], varied: dict[str, dict[float, Row]], ranking: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    indexed = ranking.set_index(["output", "parameter"])
    for claim in claims:
        for name in (SYMBOLS[symbol] for symbol in claim.symbols.split()):
            index = indexed.loc[OUTPUTS.get(claim.quantity, "stock_fraction"), name]
            if "sensitive" in claim.says:
                found = "is sensitive to" if index["ST"] >= MATTERS else "is insensitive to"
            else:
                found = _trend(
                    [row.exact[claim.quantity] for _, row in sorted(varied[name].items())]
                )
            yield {
                "claim": f"{claim.quantity} {claim.says} {name}",
                "holds": found == claim.says,
                "found": f"{claim.quantity} {found} {name}",
                "ST": index["ST"],
                "sobol_rank": index["rank"],
                "sobol_verdict": index["verdict"],
            }


def _trend(values: list[float]) -> str:
    steps = np.diff(values)
    signs = np.sign(steps[np.abs(steps) > 1e-7 * np.abs(values).max()])
    turns = [sign for index, sign in enumerate(signs) if not index or sign != signs[index - 1]]
    words = ["rises" if sign > 0 else "falls" for sign in turns]
    return f"{', then '.join(words) or 'does not change'} with"


def _orderings_2010(study: Study) -> Iterator[dict[str, Any]]:
    """This paper has no one-at-a-time table; its conclusions rank whole policies."""
    options = actions.compare(study).options
    assert options is not None
    profit = options.set_index(["markdowns", "variant"])["objective"]
    for claim, keys in (
        (
            "Both markdowns pay more than the late one alone",
            [("both", "fuzzy-enoq"), ("late", "fuzzy-enoq")],
        ),
        ("The late markdown pays more than none", [("late", "fuzzy-enoq"), ("none", "fuzzy-enoq")]),
        ("EnOQ pays more than EOQ", [("both", "crisp-enoq"), ("both", "crisp-eoq")]),
    ):
        first, second = (profit[key] for key in keys)
        found = f"they earn {first:.6g} and {second:.6g}"
        yield {"claim": claim, "holds": bool(first > second), "found": found}
