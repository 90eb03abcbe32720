"""A study's report: the findings, then each analysis under its answer, then the method."""

from collections.abc import Iterator

from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.report.pages import findings, sections
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import Block, Bullets, Document, Findings, Text
from fuzzyenoq.report.pages.model_section import model_section
from fuzzyenoq.report.pages.optimality import optimality
from fuzzyenoq.report.pages.rewording import in_readers_words
from fuzzyenoq.report.wording import Labels, formatted, number, words
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked


def study_document(results: Results) -> Document:
    model, labels = checked(results.study).model, Labels.of(results).with_symbols()
    found, compared = findings.findings(results, labels), results.comparison
    about = ". ".join(
        filter(None, (f"Model: {model.name}" * (not model.definition), model.summary, model.source))
    )

    def answered(topic: str, body: list[Block]) -> list[Block]:
        return [Text(found.get(topic, ""), "answer"), *body] if body else []

    parts: dict[str, list[Block]] = {
        "Findings": [Findings(list(found.items())), Bullets(results.warnings, "warnings")]
    }
    if results.audit:
        parts[findings.AUDIT] = answered(findings.AUDIT, sections.audit(results.audit, labels))
    parts |= {
        "Model": model_section(results.study, labels),
        "Comparison": answered(
            findings.POLICY, sections.comparison(compared, labels, results.defuzzifications)
        ),
        # Whoever typed the formulas must be able to see from every side that they are as meant.
        "Optimality": optimality(compared, labels, every_pair=bool(model.definition)),
        "Vagueness": answered(
            findings.VAGUENESS, sections.vagueness(results.vagueness, labels, compared.notes)
        ),
        "Sensitivity": answered(
            findings.MEASURING, sections.sensitivity(results.sensitivity, labels)
        ),
        "Method": _method(results, labels),
    }
    title = results.study.title or f"Study of the {model.name} model"
    return Document(title, f"{about}.", parts).reworded(in_readers_words(model, compared, labels))


def _kinds(settings: VaguenessSettings) -> Iterator[str]:
    if average := settings.averaging:
        over = f"the whole numbers {average.over}" if average.integer else average.over
        yield f"Each cut is averaged over {over} from {average.start} to {average.stop}. "
    if settings.layer_weights:
        yield f"Weights of the layers: {', '.join(map(number, settings.layer_weights))}. "
    if settings.constraints:
        yield "The constraints hold with {} {:g}. ".format(*settings.certainty)


def _method(results: Results, labels: Labels) -> list[Block]:
    parts, sensitivity = checked(results.study), results.sensitivity
    options = ", ".join(
        f"{key} = {str(value).lower()}" for key, value in parts.model.options.items()
    )
    method = words(parts.vagueness.defuzzification)
    if weights := parts.vagueness.vertex_weights:
        method = f"weights {', '.join(map(number, weights))}; by extension, {method}"
    fuzzy = (
        f"Fuzzy arithmetic: {parts.vagueness.arithmetic}. Defuzzification: {method}. "
        f"{''.join(_kinds(parts.vagueness))}Cuts come from a search of each whole box. "
    )
    ranges = sensitivity.ranges
    if parts.model.is_large:
        ranges = ranges[~ranges["parameter"].str.endswith("]")]
    return [
        Text(
            f"Options: {options}. {fuzzy * (results.vagueness.policies is not None)}"
            f"Sobol design: {sensitivity.samples:,} base samples, seed {parts.sensitivity.seed}. "
            "Each optimum comes from a scan and sequential quadratic programming. Interval branch "
            "and bound then tries to prove it."
        ),
        Blocks(sensitivity, labels).table(
            formatted(ranges), "The ranges of the sensitivity analysis."
        ),
        Text(
            "Versions: "
            f"{', '.join(f'{name} {each}' for name, each in results.versions.items())}. "
            "To repeat the study: fuzzyenoq run results.json."
        ),
    ]
