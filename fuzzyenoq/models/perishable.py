"""A perishable item sold at one price (Pattnaik 2012)."""

from dataclasses import dataclass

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
    equations = (
        "dI/dt = −(a + bI) from 0 to τ, all sold at s",
        "dI/dt = −(a + θI) from τ to T, of which a is sold at s",
        *Markdown.equations[-3:],
    )
