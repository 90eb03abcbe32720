"""The analyses write names as a study file has them. A report has symbols and words for those."""

import re
from collections.abc import Callable

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.report.symbols import MARKED, is_symbol, marked
from fuzzyenoq.report.wording import Labels, variant_label

# Text in quotes is something to type, and stays as it is.
_KEPT = rf'{MARKED.pattern}|"[^"]*"|`[^`]*`'


def in_readers_words(model: Model, comparison: Comparison, labels: Labels) -> Callable[[str], str]:
    changes = {variant: variant_label(variant) for variant in comparison.solutions}
    names = [*model.output_names, *(each.name for each in model.parameters), *labels.own]
    for name in dict.fromkeys(split_item(each)[0] for each in names):
        if is_symbol(name) and len(name) > 1:  # a single letter may be a word of the sentence
            changes[name] = marked(name)
        elif "_" in name and (name == "order_quantity" or not model.definition):
            changes[name] = labels.name(name)
    rules = [rule for each in comparison.solutions.values() for rule in each.binding]
    rules += (
        [] if comparison.shared_limits is None else list(comparison.shared_limits["constraint"])
    )
    for rule in (each.partition(" for ")[0] for each in rules if model.definition):
        if marked(rule) != rule:
            changes[rule] = marked(rule)
    longest_first = "|".join(map(re.escape, sorted(changes, key=len, reverse=True)))
    pattern = re.compile(rf"{_KEPT}|(?<![\w.])(?:{longest_first})(?!\w)")
    return lambda text: pattern.sub(lambda found: changes.get(found[0], found[0]), text)
