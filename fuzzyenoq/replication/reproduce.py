"""Every printed value of the papers beside the exact one, with a computed verdict."""

from dataclasses import dataclass

import pandas as pd

from fuzzyenoq.analysis.result import Result, stacked
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.replication.backlog_paper import rows_2017
from fuzzyenoq.replication.chance import causes_by_chance
from fuzzyenoq.replication.conclusions import examine
from fuzzyenoq.replication.declining_paper import rows_tripathi
from fuzzyenoq.replication.horizon_paper import cross_check, rows_2009
from fuzzyenoq.replication.markdown_papers import rows_2010, rows_2012
from fuzzyenoq.replication.optima import true_optima
from fuzzyenoq.replication.papers import PAPERS, Paper
from fuzzyenoq.replication.theorems import check_theorems
from fuzzyenoq.replication.verdicts import VERDICTS, judge

ROWS = {
    "2010": rows_2010,
    "2012": rows_2012,
    "2017": rows_2017,
    "2009": rows_2009,
    "tripathi": rows_tripathi,
}
# Other ways in which users name the papers.
_ALIASES = {
    **{paper.model: key for key, paper in PAPERS.items()},
    "tripathy-pattnaik-2010": "2010",
    "pattnaik-2012": "2012",
    "dash-2017": "2017",
    "uthayakumar-geetha-2009": "2009",
    "tripathi-singh-aneja": "tripathi",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reproduction(Result):
    summary: pd.DataFrame
    """Values by verdict. `reproduced_percent` counts neither misprints nor the unexplained.

    `by_chance_percent` is the share of values that still get a cause when moved by 1 to 5%.
    """
    values: pd.DataFrame
    conclusions: pd.DataFrame
    sobol: pd.DataFrame
    out_of_scope: pd.DataFrame
    theorems: pd.DataFrame | None
    procedure: pd.DataFrame | None
    """The 2009 paper's own procedure beside the solver."""
    optima: pd.DataFrame | None = None
    """Each worked example's printed and true optimum, with the verdict of `check`."""

    def to_frame(self) -> pd.DataFrame:
        return self.summary


def chosen_papers(paper: str | int | None) -> list[Paper]:
    if paper is None:
        return list(PAPERS.values())
    key = _ALIASES.get(str(paper).lower(), str(paper).lower())
    if key not in PAPERS:
        raise InputError(unknown("paper", paper, PAPERS))
    return [PAPERS[key]]


def reproduce(paper: str | int | None = None) -> Reproduction:
    """One paper (2010, 2012, 2017, 2009 or "tripathi", or its model's name), or all five."""
    papers = chosen_papers(paper)
    values, conclusions, sobol, counts = {}, {}, {}, []
    for each in papers:
        rows = list(ROWS[each.key]())
        values[each.key] = pd.DataFrame(cell for row in rows for cell in judge(row))
        conclusions[each.key], sobol[each.key] = examine(each, rows)
        counts.append(_counts(each, values[each.key], list(causes_by_chance(rows))))
    excluded = [(each.key, *entry) for each in papers for entry in each.out_of_scope]
    return Reproduction(
        summary=pd.DataFrame(counts),
        values=stacked(values, "paper"),
        conclusions=stacked(conclusions, "paper"),
        sobol=stacked(sobol, "paper"),
        out_of_scope=pd.DataFrame(excluded, columns=["paper", "what", "why"]),
        theorems=pd.DataFrame(check_theorems()) if "2010" in values else None,
        procedure=pd.DataFrame(cross_check()) if "2009" in values else None,
        optima=stacked({each.key: pd.DataFrame(true_optima(each)) for each in papers}, "paper"),
    )


def _counts(paper: Paper, values: pd.DataFrame, by_chance: list[bool]) -> dict[str, object]:
    counts = {verdict: int((values["verdict"] == verdict).sum()) for verdict in VERDICTS}
    reproduced = sum(counts[verdict] for verdict in VERDICTS[:3])
    return {
        "paper": paper.key,
        "authors": paper.authors,
        "values": len(values),
        **counts,
        "reproduced_percent": 100 * reproduced / len(values),
        "by_chance_percent": 100 * sum(by_chance) / len(by_chance),
    }
