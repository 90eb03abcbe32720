"""A study's report: the findings, then each analysis under its answer, then the method."""

from collections.abc import Iterator

import pandas as pd

from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.report.pages import findings, sections, views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import Block, Bullets, Document, Findings, Formulas, Text
from fuzzyenoq.report.wording import Labels, formatted, number, words
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked, problem_of


def study_document(results: Results) -> Document:
    model, labels, found = (
        checked(results.study).model,
        Labels.of(results),
        findings.findings(results),
    )
    about = ". ".join(
        filter(None, (f"Model: {model.name}" * (not model.definition), model.summary, model.source))
    )

    def answered(topic: str, body: list[Block]) -> list[Block]:
        return [Text(found[topic], "answer"), *body]

    parts: dict[str, list[Block]] = {
        "Findings": [Findings(list(found.items())), Bullets(results.warnings, "warnings")]
    }
    if results.audit:
        parts[findings.AUDIT] = answered(findings.AUDIT, sections.audit(results.audit, labels))
    # Whoever typed the formulas must be able to see, from every side, that they are what was meant.
    comparison = sections.comparison(results.comparison, labels, every_pair=bool(model.typeset))
    vagueness = sections.vagueness(results.vagueness, labels, results.comparison.notes)
    parts |= {
        "Comparison": answered(findings.POLICY, comparison),
        "Vagueness": answered(findings.VAGUENESS, vagueness),
        "Sensitivity": answered(
            findings.MEASURING, sections.sensitivity(results.sensitivity, labels)
        ),
        "Method": _method(results, labels),
    }
    return Document(results.study.title or f"Study of the {model.name} model", f"{about}.", parts)


def _kinds(settings: VaguenessSettings) -> Iterator[str]:
    if average := settings.averaging:
        over = f"the whole numbers {average.over}" if average.integer else average.over
        yield f"Each cut is averaged over {over} from {average.start} to {average.stop}. "
    if settings.layer_weights:
        yield f"Weights of the layers: {', '.join(map(number, settings.layer_weights))}. "
    if settings.constraints:
        yield "The constraints hold with {} {:g}. ".format(*settings.certainty)


def _method(results: Results, labels: Labels) -> list[Block]:
    study, sensitivity = results.study, results.sensitivity
    model = checked(study).model
    numbers, ranges = problem_of(study).parameters, sensitivity.ranges.set_index("parameter")
    written = study.to_dict()["parameters"]
    inputs = [
        {
            "parameter": each.name,
            "symbol": each.symbol,
            "value": views.written_value(written[each.name]),
            "unit": labels.unit(each.name),
            "sampled from": ranges["low"].get(each.name),
            "to": ranges["high"].get(each.name),
        }
        for each in model.parameters
        if each.name in numbers and each.name in written
    ]
    inputs += [
        {"parameter": name, "value": views.written_value(value)}
        for name, value in written.items()
        if name not in numbers
    ]
    symbols = [
        f"{each.symbol} is the {words(each.name)}" for each in model.decisions if each.symbol
    ]
    options = ", ".join(f"{key} = {str(value).lower()}" for key, value in model.options.items())
    parts = checked(study)
    method = words(parts.vagueness.defuzzification)
    if weights := parts.vagueness.vertex_weights:
        method = f"weights {', '.join(map(number, weights))}; by extension, {method}"
    return [
        Text(
            f"In the equations, I is the stock, Q the order quantity, {', '.join(symbols)}."
            if symbols
            else ""
        ),
        Bullets(model.equations, "equations"),
        Formulas(model.typeset),
        Blocks(sensitivity, labels).table(
            formatted(pd.DataFrame(inputs)),
            "The inputs, and their ranges in the sensitivity analysis.",
        ),
        Text(
            f"Options: {options}. Fuzzy arithmetic: {parts.vagueness.arithmetic}. "
            f"Defuzzification: {method}. {''.join(_kinds(parts.vagueness))}"
            f"Sobol design: {sensitivity.samples:,} base samples, seed "
            f"{parts.sensitivity.seed}. Each optimum comes from a scan and sequential quadratic "
            "programming. Interval branch and bound then tries to prove it. Cuts come from a "
            "search of each box, interior included."
        ),
        Text(" ".join(views.proofs(results.comparison.solutions.values()))),
        Text(
            "Versions: "
            f"{', '.join(f'{name} {each}' for name, each in results.versions.items())}. "
            "To repeat the study: fuzzyenoq run results.json."
        ),
    ]
