"""The tables that people read, shared by the report and the terminal."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.optimum.solution import Solution
from fuzzyenoq.analysis.sensitivity.sobol import SobolIndices
from fuzzyenoq.analysis.sensitivity.study import Sensitivity
from fuzzyenoq.analysis.vagueness.study import Vagueness
from fuzzyenoq.fuzzy.values import fuzzy_value
from fuzzyenoq.report.wording import formatted, number, turned, words

MOST_LISTED = 8
MOST_PRINTED_ITEMS = 25


def written_value(value: object) -> str:
    """A parameter as a study holds it, for readers."""
    if isinstance(value, Mapping) and "alpha" in value:
        return str(fuzzy_value(value))
    if isinstance(value, Mapping):
        return "; ".join(f"{words(key)} {written_value(each)}" for key, each in value.items())
    if isinstance(value, list):
        return f"({', '.join(f'{x:.7g}' if isinstance(x, int | float) else str(x) for x in value)})"
    return number(value, 7) if isinstance(value, int | float) else str(value)


def side_by_side(table: pd.DataFrame, digits: int = 6) -> pd.DataFrame:
    """A few wide rows as columns. Many values of items are left to the items' own table."""
    of_items = [name for name in table if "[" in str(name)]
    return turned(formatted(table.drop(columns=of_items * (len(of_items) > MOST_LISTED)), digits))


def _distinct(comparison: Comparison) -> pd.DataFrame:
    table = comparison.to_frame()
    return table[table["variant"].isin(list(comparison.distinct))]


def variants(comparison: Comparison, digits: int = 6) -> pd.DataFrame:
    table, base = _distinct(comparison), comparison.solutions["crisp-eoq"]
    hidden = [f"{name}_change_percent" for name in base.policy]
    if table["objective_low"].equals(table["objective_high"]):
        hidden += ["objective_low", "objective_high"]
    return side_by_side(table.drop(columns=hidden), digits)


def headline(comparison: Comparison, digits: int = 6) -> pd.DataFrame:
    kept = [
        "variant",
        *comparison.solutions["crisp-eoq"].policy,
        "order_quantity",
        "objective",
        "objective_by_extension",
        *comparison.solutions["crisp-eoq"].values,
        "status",
        "proved",
    ]
    return side_by_side(_distinct(comparison).filter(kept), digits)


def evidence(solutions: Iterable[Solution], digits: int = 6) -> pd.DataFrame:
    """What binds at each optimum and its price, the derivatives, and other local optima."""

    def listed(values: Mapping[str, float], digits: int) -> str:
        return _shortened(
            [f"{name} {number(value, digits)}" for name, value in values.items()], ", "
        )

    rows = []
    for best in solutions:
        if best.gradient is None or best.hessian_eigenvalues is None:
            cause = "goals decide" if best.has_goals else "the objective is not smooth"
            gradient = curvature = f"none: {cause} here"
        elif not best.hessian_eigenvalues:
            gradient = curvature = "no direction is free"
        else:
            gradient = listed(best.gradient, 1)
            eigenvalues = [number(each, 4) for each in best.hessian_eigenvalues]
            curvature = ", ".join(eigenvalues)
            if len(best.gradient) > MOST_LISTED:
                gradient = f"at most {max(map(abs, best.gradient.values())):.0e} in size"
                curvature = f"from {eigenvalues[0]} to {eigenvalues[-1]}"
        prices = sorted((best.prices or {}).items(), key=lambda each: "[" in each[0])
        facts = [
            ("binding", _shortened(best.binding, "; ") or "nothing"),
            *(
                (f"price of {rule}", number(x, digits))
                for rule, x in prices[: MOST_LISTED if len(best.items) else None]
            ),
            ("gradient", gradient),
            ("Hessian's eigenvalues", curvature),
            *(("other local optimum", listed(each, digits)) for each in best.other_optima),
        ]
        rows += [(best.variant, *fact) for fact in facts]
    return pd.DataFrame(rows, columns=["variant", "evidence", "value"], dtype=object)


def _shortened(parts: Sequence[str], separator: str) -> str:
    """Items can bring hundreds. The last one stays, as it may be the objective."""
    if len(parts) > 2 * MOST_LISTED:
        parts = [*parts[:MOST_LISTED], f"… {len(parts) - MOST_LISTED - 1:,} more …", parts[-1]]
    return separator.join(parts)


def items(table: pd.DataFrame | None, digits: int = 6) -> pd.DataFrame:
    """For a terminal, where a long table would push everything else out of sight."""
    text = pd.DataFrame() if table is None else formatted(table, digits)
    if len(text) > MOST_PRINTED_ITEMS:
        more = f"… {len(text) - MOST_PRINTED_ITEMS:,} more: see --json, or `run`"
        text = text.head(MOST_PRINTED_ITEMS)
        text.loc[len(text)] = [more, *[""] * (len(text.columns) - 1)]
    return text


def proofs(solutions: Iterable[Solution]) -> list[str]:
    """What is known of each policy being the best. Variants that are alike share a sentence."""
    alike: dict[str, list[str]] = {}
    for best in solutions:
        alike.setdefault(best.proof or "the best found; not proved.", []).append(best.variant)
    return [f"{', '.join(variants)}: {proof}" for proof, variants in alike.items()]


def options(comparison: Comparison, digits: int = 6) -> pd.DataFrame:
    table = comparison.options
    if table is None:
        return pd.DataFrame()
    table = table[table["variant"].isin(list(comparison.distinct))]
    kept = [*table.columns[:2], "order_quantity", "objective", table.columns[-1], "status"]
    return formatted(table[kept].rename(columns={table.columns[-1]: "change_percent"}), digits)


def cuts(vagueness: Vagueness, digits: int = 6) -> pd.DataFrame:
    table = vagueness.to_frame()
    of_items = table["output"].str.endswith("]")
    is_much = table.loc[of_items, "output"].nunique() > MOST_LISTED
    return formatted(table[table["alpha"].isin([0, 0.5, 1]) & ~(of_items & is_much)], digits)


def recommended_profile(comparison: Comparison) -> pd.DataFrame:
    return comparison.profile if comparison.fuzzy_profile is None else comparison.fuzzy_profile


def movable_decisions(comparison: Comparison) -> list[str]:
    """The decisions that change the objective near the optimum."""
    curves = recommended_profile(comparison).groupby("decision", sort=False)["objective"]
    return [name for name, values in curves if np.ptp(values) > 1e-9 * values.abs().max()]


def leading_indices(sobol: SobolIndices, output: str) -> tuple[pd.DataFrame, bool]:
    """An output's indices, and whether they are the rank-based ones, which lead if converged."""
    if (ranks := sobol.rank_indices) is not None:
        rows = ranks[(ranks["output"] == output) & (ranks["verdict"] == "converged")]
        if len(rows):
            return rows, True
    return sobol.indices[sobol.indices["output"] == output], False


def indices(sensitivity: Sensitivity, output: str) -> pd.DataFrame:
    """The Sobol indices of an output, largest first, beside its one-at-a-time swings."""
    table = leading_indices(sensitivity, output)[0].drop(columns="verdict")
    table = table.merge(
        sensitivity.ranking[["output", "parameter", "swing", "swing_rank"]], how="left"
    )
    return formatted(table.sort_values("ST", ascending=False).drop(columns="output"), 4)


def one_at_a_time(sensitivity: Sensitivity, output: str) -> pd.DataFrame:
    """The per cent change of an output for each per cent change of a parameter."""
    table = sensitivity.one_at_a_time.query("percent != 0")
    changes = table.assign(text=formatted(table[[f"{output}_change_percent"]]).to_numpy()[:, 0])
    wide = changes.pivot(index="parameter", columns="percent", values="text")
    wide = wide.loc[table["parameter"].unique()].rename(columns="{:+g}%".format)
    return wide.rename_axis(columns=None).reset_index()


def varying_outputs(sensitivity: Sensitivity) -> list[str]:
    return list(sensitivity.verdicts.query("verdict != 'constant'")["output"])
