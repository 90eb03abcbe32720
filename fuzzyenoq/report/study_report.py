"""The sections of a study's report."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.audit import PolicyCheck
from fuzzyenoq.report import views
from fuzzyenoq.report.comparison_figures import (
    movable_decisions,
    plot_landscape,
    plot_profile,
    plot_stock,
    plot_terms,
    stock_names,
)
from fuzzyenoq.report.document import (
    Block,
    Bullets,
    Document,
    Figure,
    Formulas,
    Picture,
    Table,
    Text,
)
from fuzzyenoq.report.findings import findings
from fuzzyenoq.report.sensitivity_figures import (
    plot_convergence,
    plot_distribution,
    plot_sobol,
    plot_tornado,
)
from fuzzyenoq.report.vagueness_figures import SWEPT, plot_membership, plot_sweep
from fuzzyenoq.report.wording import Labels, formatted, number, variant_label, words
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked, problem_of


def study_document(results: Results) -> Document:
    model, writer = checked(results.study).model, _Writer(results)
    about = ". ".join(
        filter(None, (f"Model: {model.name}" * (not model.definition), model.summary, model.source))
    )
    return Document(
        results.study.title or f"Study of the {model.name} model",
        f"{about}.",
        {
            "Findings": [
                Bullets(findings(results), "findings"),
                Bullets(results.warnings, "warnings"),
            ],
            **({"The printed results": writer.audit(results.audit)} if results.audit else {}),
            "Comparison": writer.comparison(),
            "Vagueness": writer.vagueness(),
            "Sensitivity": writer.sensitivity(),
            "Method": writer.method(),
        },
    )


class _Writer:
    def __init__(self, results: Results) -> None:
        self.results, self.labels = results, Labels.of(results)
        self.model = checked(results.study).model

    def _table(self, text: pd.DataFrame, caption: str, *, folded: bool = False) -> Table:
        """Identifiers in the headers and the naming columns become words."""

        def readable(name: str) -> str:
            if name in self.results.comparison.solutions:
                return variant_label(name)
            return self.labels.own.get(name) or words(name.replace("objective", self.labels.goal))

        naming = [name for name in text if name in ("", "output", "parameter", "other", "variant")]
        renamed = text.assign(**{name: text[name].map(readable) for name in naming})
        return Table(renamed.rename(columns=readable), caption, folded)

    def _optional(
        self, table: pd.DataFrame | None, caption: str, *, folded: bool = False
    ) -> list[Block]:
        return [] if table is None else [self._table(formatted(table, 4), caption, folded=folded)]

    def _pictures(
        self, plot: Callable[..., Any], keyword: str, names: Iterable[str], description: str
    ) -> list[Picture]:
        stem = plot.__name__.removeprefix("plot_")
        return [
            Picture(
                f"{stem}_{name}",
                description.format(self.labels.name(name)),
                partial(plot, self.results, **{keyword: name}),
            )
            for name in names
        ]

    def audit(self, check: PolicyCheck) -> list[Block]:
        claims = pd.DataFrame() if check.claims is None else check.claims
        return [
            Text(f"Verdict: {check.verdict}", "heading"),
            Text(check.paragraph.removesuffix(f" Verdict: {check.verdict}.")),
            self._table(
                formatted(claims.rename(columns={"name": "output"}), 7),
                "Each printed result beside the model's own at the printed policy. It follows if "
                "some policy that rounds to the printed one gives a value that rounds to it.",
            ),
            self._table(views.side_by_side(check.to_frame()), "The printed policy and the best."),
        ]

    def comparison(self) -> list[Block]:
        comparison, goal = self.results.comparison, self.labels.goal
        pictures = [
            Picture(
                "terms", "Bars of the cost terms of each variant", partial(plot_terms, self.results)
            )
        ]
        caption = "The bars split each variant's cost into its terms."
        if comparison.stock is not None:
            stocks = stock_names(comparison)
            pictures[:0] = self._pictures(plot_stock, "stock", stocks, "{} over one cycle") or [
                Picture("stock", "Stock over one cycle", partial(plot_stock, self.results))
            ]
            caption = (
                "The curves follow the stock through one cycle. Markers show where each phase "
                f"ends, and a level below 0 is a backlog. {caption}"
            )
        return [
            Text(
                "A crisp policy is the best one at the most plausible values. A fuzzy policy has "
                f"the best defuzzified {goal}. EnOQ adds an entropy cost to EOQ."
            ),
            self._table(
                views.variants(comparison),
                f"The best policy of each variant, with its {self.labels.axis('objective')} term "
                "by term. Changes are from crisp EOQ.",
            ),
            self._table(
                views.evidence(comparison.solutions.values()),
                "Evidence for each optimum: the rules that bind, the gradient and the Hessian's "
                "eigenvalues in the directions that they leave free, and any other local optimum.",
                folded=True,
            ),
            Figure(pictures, caption),
            self._table(
                views.options(comparison),
                f"Each choice of {self.model.compared_option}. Changes are from the first choice.",
            ),
            Figure(
                self._pictures(
                    plot_profile,
                    "decision",
                    movable_decisions(comparison),
                    "The objective against {}",
                ),
                f"The crisp {goal} as one decision moves and the others stay at the optimum. A "
                "flat curve means that the decision need not be exact.",
            ),
            Figure(
                [
                    Picture(
                        "landscape_{}_{}".format(*pair),
                        "The objective over {} and {}".format(*map(self.labels.name, pair)),
                        partial(plot_landscape, self.results, decisions=pair),
                    )
                    for pair in (each["decisions"] for each in comparison.landscapes)
                ],
                f"The crisp {goal} as two decisions move and the others stay at the optimum. "
                "Darker is better, and each shade covers about as many policies as the next.",
            ),
            Bullets(comparison.notes),
        ]

    def vagueness(self) -> list[Block]:
        vagueness, goal = self.results.vagueness, self.labels.goal
        if vagueness.policies is None:
            return [Text(note) for note in vagueness.notes]
        moving = [
            name
            for name, each in vagueness.adaptive.items()
            if np.ptp(each.support) > 1e-5 * np.abs(each.support).max()
        ]
        swept = SWEPT if vagueness.sweep is not None else ()
        return [
            Text(
                f"This section studies the {variant_label(vagueness.optimum.variant)} variant in "
                "two readings. Fixed: you commit to the fuzzy-optimal policy now. Adaptive: you "
                "learn the true values, then optimise."
            ),
            Figure(
                self._pictures(plot_membership, "output", moving, "Membership curves of {}"),
                "Read across at a level α: the outline spans every value that can occur when each "
                "fuzzy parameter is at least that plausible. The base is the whole range, and the "
                "top the most plausible value.",
            ),
            self._table(views.cuts(vagueness), "The cuts at α = 0, 0.5 and 1.", folded=True),
            Text("What to do about it", "heading"),
            self._table(
                views.side_by_side(vagueness.policies),
                f"Four policies at α = {vagueness.alpha:g}. Regret is the shortfall from the best "
                f"policy in hindsight. The target is a {goal} of {number(vagueness.target)} or "
                "better: possibility says how plausible it is to reach it, and necessity how "
                "implausible to miss it.",
            ),
            *self._optional(
                vagueness.narrowing,
                f"What is worth pinning down: the width of the {goal} at α = {vagueness.alpha:g} "
                "if one parameter were known to have its most plausible value.",
            ),
            Figure(
                self._pictures(
                    plot_sweep, "quantity", swept, "The fuzzy optimum's {} against the spread"
                ),
                "The fuzzy optimum as all fuzzy parameters grow wider. A positive skew puts more "
                "of each width above the most plausible value. With linear costs a symmetric "
                f"spread widens the {goal} but leaves its defuzzified value alone.",
            ),
            Bullets(
                [note for note in vagueness.notes if note not in self.results.comparison.notes]
            ),
        ]

    def sensitivity(self) -> list[Block]:
        sensitivity = self.results.sensitivity
        outputs = views.varying_outputs(sensitivity)
        subject = {
            "adaptive": "The policy is optimised again for every sample.",
            "fixed": "One policy is held for every sample: "
            + ", ".join(
                f"{self.labels.name(name)} {number(value)}"
                for name, value in (sensitivity.policy or {}).items()
            )
            + ".",
            "gap": "Each output is its value under EnOQ less its value under EOQ, both optimised.",
        }[sensitivity.subject]
        verdicts = formatted(
            sensitivity.verdicts[["output", "verdict", "scale", "interaction_share", "reason"]]
        )
        blocks: list[Block] = [
            Text(
                f"All {len(sensitivity.ranges)} parameters vary together over "
                f"{sensitivity.evaluations:,} samples. {subject} "
                f"{number(100 * sensitivity.at_limit_share, 2)}% of the samples are on a limit."
            ),
            Figure(
                self._pictures(plot_sobol, "output", outputs, "Bars of the Sobol indices of {}"),
                "The first-order index is the share of the variance that a parameter causes alone. "
                "The total index adds its interactions; near 0, the parameter can be ignored. "
                "Whiskers are 95% intervals.",
            ),
            self._table(
                verdicts,
                "Whether to believe the indices, and the share of variance from interactions.",
            ),
        ]
        for output in outputs[:1]:
            name = self.labels.name(output)
            blocks += [
                Figure(
                    self._pictures(
                        plot_convergence,
                        "output",
                        [output],
                        "Total indices of {} against the sample size",
                    )
                    + self._pictures(plot_tornado, "output", [output], "Tornado chart of {}"),
                    "Convergence: trust an index once its line is level and its band narrow. "
                    "Tornado: each bar is the effect of moving one parameter alone by the "
                    "percentage shown, or by the largest valid one. Ticks mark the smaller "
                    "percentages.",
                ),
                self._table(
                    views.indices(sensitivity, output),
                    f"Sobol indices of the {name}, beside its swing and rank when one parameter "
                    "moves at a time.",
                ),
                self._table(
                    views.one_at_a_time(sensitivity, output),
                    f"The classical table: per cent change in the {name}. A dash marks an invalid "
                    "case.",
                    folded=True,
                ),
            ]
        return [
            *blocks,
            Figure(
                self._pictures(plot_distribution, "output", outputs, "Histogram of {}"),
                "How often each value occurs over the samples. The outermost 1% at each end is not "
                "drawn.",
            ),
            *self._optional(
                sensitivity.quantiles, "Quantiles of each output; p05 is the 5th percentile."
            ),
            *self._optional(
                sensitivity.second_order, "Second-order indices of pairs.", folded=True
            ),
            *self._optional(
                sensitivity.pawn, "PAWN indices, which heavy tails do not upset.", folded=True
            ),
            *self._optional(
                sensitivity.morris, "Morris screening: mu star ranks the parameters.", folded=True
            ),
            Bullets(sensitivity.notes),
        ]

    def method(self) -> list[Block]:
        study, sensitivity = self.results.study, self.results.sensitivity
        numbers, ranges = problem_of(study).parameters, sensitivity.ranges.set_index("parameter")
        inputs = [
            {
                "parameter": each.name,
                "symbol": each.symbol,
                "value": str(numbers[each.name])
                if np.ptp(numbers[each.name].support)
                else numbers[each.name].mode,
                "unit": self.labels.unit(each.name),
                "sampled from": ranges["low"].get(each.name),
                "to": ranges["high"].get(each.name),
            }
            for each in self.model.parameters
            if each.name in numbers
        ]
        symbols = [
            f"{each.symbol} is the {words(each.name)}"
            for each in self.model.decisions
            if each.symbol
        ]
        options = ", ".join(
            f"{key} = {str(value).lower()}" for key, value in self.model.options.items()
        )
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
            Bullets(self.model.equations, "equations"),
            Formulas(self.model.typeset),
            self._table(
                formatted(pd.DataFrame(inputs)),
                "The inputs, and their ranges in the sensitivity analysis.",
            ),
            Text(
                f"Options: {options}. Fuzzy arithmetic: {parts.vagueness.arithmetic}. "
                f"Defuzzification: {method}. "
                f"Sobol design: {sensitivity.samples:,} base samples, seed "
                f"{parts.sensitivity.seed}. Each optimum comes from a grid scan and Newton "
                "descents from its valleys; cuts come from a search of each box, interior "
                "included. Both are numerical searches, not proofs."
            ),
            Text(
                "Versions: "
                f"{', '.join(f'{name} {each}' for name, each in self.results.versions.items())}. "
                "To repeat the study: fuzzyenoq run results.json."
            ),
        ]
