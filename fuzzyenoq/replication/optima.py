"""Each paper's worked examples, refereed as any other paper's would be."""

from collections.abc import Iterator, Mapping

from fuzzyenoq.analysis.audit.printed import printed_values
from fuzzyenoq.analysis.audit.verdict import audit
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.replication.markdown_papers import DECISIONS
from fuzzyenoq.replication.papers import Paper, printed_table
from fuzzyenoq.replication.verdicts import described
from fuzzyenoq.study.definition import problem_of
from fuzzyenoq.study.files import example_study

_NAMES = {"m": "cycles", "k": "stock_fraction", "r": "late_markdown", "Q": "order_quantity"}
_NAMES |= {**DECISIONS, "profit": "objective", "cost": "objective"}
# The table, the study and the row of each example that is printed for every number of cycles.
_BY_CYCLES = {
    "2009": ((1, "horizon", "12"), (2, "horizon-2", "9")),
    "tripathi": ((1, "declining", "7"),),
}


def true_optima(paper: Paper) -> Iterator[dict[str, object]]:
    for label, problem, line in _examples(paper):
        names = _NAMES | ({"t1": "stockout_time"} if paper.key == "2017" else {})
        texts = {names[key]: text.split()[0] for key, text in line.items() if key in names}
        claims = {n: x for n, x in texts.items() if n in problem.model.output_names and x != "-"}
        check = audit(problem, printed_values(claims))
        yield {
            "example": label,
            "printed_objective": claims["objective"],
            "objective_at_printed_policy": check.claimed.objective if check.claimed else None,
            "true_optimum": check.best.objective,
            "best_policy": described(check.best.policy),
            "verdict": check.verdict,
        }


def _examples(paper: Paper) -> Iterator[tuple[str, FuzzyProblem, Mapping[str, str]]]:
    if paper.key in _BY_CYCLES:
        for table, name, cycles in _BY_CYCLES[paper.key]:
            (line,) = (each for each in printed_table(paper.key, table) if each["m"] == cycles)
            yield f"Example {table}", problem_of(example_study(name)), line
        return
    problem, lines = problem_of(example_study(paper.model)), printed_table(paper.key, 2)
    if paper.key == "2010":
        both = [line for line in lines if line["markdowns"] == "both"]
        variants = ("FEnOQ", "FEOQ", "CEnOQ", "CEOQ")
        lines = [{"model": each, **{x["quantity"]: x[each] for x in both}} for each in variants]
    for line in lines:
        variant = problem.with_options(entropy="En" in line["model"])
        yield line["model"], variant if line["model"].startswith("F") else variant.crisp(), line
