"""The five papers, their printed tables, and what in them lies outside these models."""

import csv
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True)
class Paper:
    key: str
    model: str
    authors: str
    title: str
    out_of_scope: tuple[tuple[str, str], ...] = ()
    """(what, why)"""


_ITERATIONS = "They count the steps of the authors' solver, and are not results of the model."
_SURVEY = ("Table 1", "It surveys the literature and holds no numbers.")

PAPERS = {
    paper.key: paper
    for paper in (
        Paper(
            "2010",
            "markdown",
            "Tripathy & Pattnaik (2010)",
            "An entropic order quantity model with fuzzy holding cost and fuzzy disposal cost for "
            "perishable items under two component demand and discounted selling price",
            (_SURVEY,),
        ),
        Paper(
            "2012",
            "perishable",
            "Pattnaik (2012)",
            "A note on non-linear profit-maximization entropic order quantity (EnOQ) model for "
            "deteriorating items with stock dependent demand rate",
            (
                _SURVEY,
                ("Iteration counts in Tables 2 and 3", _ITERATIONS),
                (
                    "Table 3, the last two models and their per cent changes",
                    "They come from Pattnaik (2010), a constant-demand model that is not one of "
                    "these five.",
                ),
            ),
        ),
        Paper(
            "2017",
            "backlog",
            "Dash, Pattnaik & Pattnaik (2017)",
            "Replenishment policy for entropic order quantity (EnOQ) model with two component "
            "demand and partial back-logging under inflation",
            (
                ("Iteration counts in Tables 2 and 3", _ITERATIONS),
                (
                    "The two unnumbered tables after Table 3",
                    "Their parameters (V, K, σ, K₀, K₁) belong to a pricing model that the paper "
                    "does not define.",
                ),
            ),
        ),
        Paper(
            "2009",
            "horizon",
            "Uthayakumar & Geetha (2009)",
            "A replenishment policy for non-instantaneous deteriorating inventory system with "
            "partial backlogging",
        ),
        Paper(
            "tripathi",
            "declining",
            "Tripathi, Singh & Aneja",
            "EOQ model with finite planning horizon for deteriorating items of exponential demand "
            "under shortages",
        ),
    )
}


def printed_table(paper: str, number: int) -> list[dict[str, str]]:
    """The rows of a table, as text. `3.6747 [36747]` is a value whose scan lost a character."""
    text = (files(__package__) / "tables" / f"{paper}-{number}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
