"""Fuzzy and uncertainty analysis of inventory models for goods that spoil.

The names below are the whole public API. They load on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["FuzzyEnoqError", "InputError", "SolverError"],
    "fuzzy.number": ["FuzzyNumber"],
    "fuzzy.extension": ["extend"],
    "modelling.model": ["Model"],
    "modelling.declarations": ["Decision", "Ordering", "Parameter"],
    "models.registry": ["register_model"],
    "analysis.table": ["solve_table"],
    "analysis.solution": ["Outcome", "PolicyCheck", "Solution"],
    "analysis.comparison": ["Comparison"],
    "analysis.vagueness": ["Vagueness"],
    "analysis.sensitivity.sobol": ["SobolIndices", "sobol_indices"],
    "analysis.sensitivity.study": ["Sensitivity"],
    "study.definition": ["Study"],
    "study.files": ["example_study", "load_study"],
    "study.actions": [
        "Results", "check", "check_model", "compare", "evaluate", "run", "sensitivity", "solve",
        "stock_level", "vagueness",
    ],
    "study.batch": ["batch"],
    "replication.reproduce": ["Reproduction", "reproduce"],
    "replication.theorems": ["early_markdown_bound", "late_markdown_bound"],
    "report.folder": ["write_report"],
    "report.comparison_figures": ["plot_profile", "plot_stock", "plot_terms"],
    "report.vagueness_figures": ["plot_membership", "plot_sweep"],
    "report.sensitivity_figures": [
        "plot_convergence", "plot_distribution", "plot_sobol", "plot_tornado",
    ],
}  # fmt: skip
__all__ = [
    "Comparison",
    "Decision",
    "FuzzyEnoqError",
    "FuzzyNumber",
    "InputError",
    "Model",
    "Ordering",
    "Outcome",
    "Parameter",
    "PolicyCheck",
    "Reproduction",
    "Results",
    "Sensitivity",
    "SobolIndices",
    "Solution",
    "SolverError",
    "Study",
    "Vagueness",
    "batch",
    "check",
    "check_model",
    "compare",
    "early_markdown_bound",
    "evaluate",
    "example_study",
    "extend",
    "late_markdown_bound",
    "load_study",
    "plot_convergence",
    "plot_distribution",
    "plot_membership",
    "plot_profile",
    "plot_sobol",
    "plot_stock",
    "plot_sweep",
    "plot_terms",
    "plot_tornado",
    "register_model",
    "reproduce",
    "run",
    "sensitivity",
    "sobol_indices",
    "solve",
    "solve_table",
    "stock_level",
    "vagueness",
    "write_report",
]

if TYPE_CHECKING:
    from fuzzyenoq.analysis.comparison import Comparison
    from fuzzyenoq.analysis.sensitivity.sobol import SobolIndices, sobol_indices
    from fuzzyenoq.analysis.sensitivity.study import Sensitivity
    from fuzzyenoq.analysis.solution import Outcome, PolicyCheck, Solution
    from fuzzyenoq.analysis.table import solve_table
    from fuzzyenoq.analysis.vagueness import Vagueness
    from fuzzyenoq.errors import FuzzyEnoqError, InputError, SolverError
    from fuzzyenoq.fuzzy.extension import extend
    from fuzzyenoq.fuzzy.number import FuzzyNumber
    from fuzzyenoq.modelling.declarations import Decision, Ordering, Parameter
    from fuzzyenoq.modelling.model import Model
    from fuzzyenoq.models.registry import register_model
    from fuzzyenoq.replication.reproduce import Reproduction, reproduce
    from fuzzyenoq.replication.theorems import early_markdown_bound, late_markdown_bound
    from fuzzyenoq.report.comparison_figures import plot_profile, plot_stock, plot_terms
    from fuzzyenoq.report.folder import write_report
    from fuzzyenoq.report.sensitivity_figures import (
        plot_convergence,
        plot_distribution,
        plot_sobol,
        plot_tornado,
    )
    from fuzzyenoq.report.vagueness_figures import plot_membership, plot_sweep
    from fuzzyenoq.study.actions import (
        Results,
        check,
        check_model,
        compare,
        evaluate,
        run,
        sensitivity,
        solve,
        stock_level,
        vagueness,
    )
    from fuzzyenoq.study.batch import batch
    from fuzzyenoq.study.definition import Study
    from fuzzyenoq.study.files import example_study, load_study
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
