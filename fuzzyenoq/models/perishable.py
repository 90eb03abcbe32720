"""A perishable item sold at one price (Pattnaik 2012)."""

from dataclasses import dataclass

from fuzzyenoq.models import equations
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.markdown import Markdown, MarkdownCycle


@dataclass(frozen=True, kw_only=True)
class Perishable(MarkdownCycle):
    name = "perishable"
    summary = "Profit per unit time, with stock-dependent demand and no markdown"
    source = "Pattnaik (2012)"
    parameters = tuple(
        parameter
        for parameter in Markdown.parameters
        if parameter not in (words.EARLY_ELASTICITY, words.LATE_ELASTICITY)
    )
    decisions = (words.CYCLE_LENGTH,)
    typeset = equations.PERISHABLE
