"""Published and inventory problems with known optima: how many we and SCIP solve, and prove."""

import json
import operator
from functools import reduce
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd
import pyscipopt

import fuzzyenoq
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.tree import Tree

RIGHT, GAP, SCIP_SECONDS = 2e-6, 1e-6, 10
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
OPERATORS |= {"negate": operator.neg, "<=": operator.le, ">=": operator.ge, "=": operator.eq}
FUNCTIONS = {name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
FUNCTIONS |= {
    "ln": pyscipopt.log,
    "abs": abs,
    "min": lambda *values: reduce(lambda a, b: (a + b - abs(a - b)) / 2, values),
    "max": lambda *values: reduce(lambda a, b: (a + b + abs(a - b)) / 2, values),
}


def by_fuzzyenoq(problem: dict[str, Any]) -> tuple[float, float, bool]:
    """The objective, its bound, and whether it is proved."""
    best = fuzzyenoq.solve(fuzzyenoq.Study(problem["model"], problem["parameters"]))
    bound = float("nan") if best.objective_bound is None else best.objective_bound
    return best.objective, bound, best.proved


def by_scip(problem: dict[str, Any]) -> tuple[float, float, bool]:
    """Raises NotImplementedError for stocks, integrals, unknowns and conditions."""
    model, names, scip = problem["model"], dict(problem["parameters"]), pyscipopt.Model()

    def value(given: Any) -> Any:
        tree = given if isinstance(given, Tree) else parse("", given).tree
        parts = [value(child) for child in tree.children]
        if tree.kind == "number":
            return tree.value
        if tree.name in names:
            return names[tree.name]
        if tree.kind == "name" and tree.name in model.get("let", {}):
            return value(model["let"][tree.name])
        if tree.kind == "^":
            base, power = parts
            is_fixed = isinstance(power, int | float)
            return base**power if is_fixed else pyscipopt.exp(power * pyscipopt.log(base))
        if function := OPERATORS.get(tree.kind) or FUNCTIONS.get(tree.name):
            return function(*parts)
        raise NotImplementedError

    for name, decision in model["decisions"].items():
        names[name] = scip.addVar(name, "I" if decision.get("integer") else "C", lb=None)
    for name, decision in model["decisions"].items():
        scip.addCons(names[name] >= value(decision["min"]))
        scip.addCons(names[name] <= value(decision["max"]))
    for constraint in model.get("constraints", []):
        scip.addCons(value(constraint))
    terms = [(name, value(text)) for name, text in model["terms"].items() if name != "entropy"]
    loss = sum(-x if name == "revenue" else x for name, x in terms)
    level = scip.addVar("level", lb=None)
    scip.addCons((loss / value(model["per"]) if "per" in model else loss) <= level)
    scip.setObjective(level)
    scip.hideOutput()
    scip.setParams(
        {
            "limits/time": SCIP_SECONDS,
            "limits/gap": GAP,
            "limits/absgap": 1e-9,
            "numerics/feastol": 1e-8,
        }
    )
    scip.optimize()
    sign, proved = (
        -1 if model["goal"] == "profit" else 1,
        scip.getStatus() in ("optimal", "gaplimit"),
    )
    return sign * scip.getPrimalbound(), sign * scip.getDualbound(), proved


def main() -> None:
    problems = json.loads(Path(__file__).with_name("suite.json").read_text())
    by_fuzzyenoq(problems[0])  # loads the engine
    rows = []
    for problem in problems:
        best, sign = problem["best"], -1 if problem["model"]["goal"] == "profit" else 1
        for solver, solve in (("fuzzyenoq", by_fuzzyenoq), ("SCIP", by_scip)):
            start = perf_counter()
            try:
                objective, bound, proved = solve(problem)
            except NotImplementedError:
                continue
            # Where the optimum is 0, no share of it can serve as the tolerance.
            tolerance = max(RIGHT * abs(best), 1e-7)
            rows.append(
                {
                    "group": problem["group"],
                    "solver": solver,
                    "right": abs(objective - best) <= tolerance,
                    "proved": proved,
                    "false": sign * (bound - best) > tolerance,
                    "seconds": perf_counter() - start,
                }
            )
    print("| group | solver | problems | right | proved | false bounds | median seconds |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for (group, solver), own in pd.DataFrame(rows).groupby(["group", "solver"], sort=False):
        counts = " | ".join(str(own[name].sum()) for name in ("right", "proved", "false"))
        print(f"| {group} | {solver} | {len(own)} | {counts} | {own['seconds'].median():.2f} |")


if __name__ == "__main__":
    main()
