"""The commands that print one part of a study. Heavy imports wait until a command runs."""

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import Json, Plugin, Scheduler, StudyFile, Workers, open_study
from fuzzyenoq.cli.terminal import DIGITS, show_json, show_table


def solve(study: StudyFile = None, as_json: Json = False, plugin: Plugin = None) -> None:
    """The best policy, crisp and fuzzy, under the study's options."""
    import pandas as pd

    from fuzzyenoq.report.pages.views import evidence, items, proofs, side_by_side
    from fuzzyenoq.study import actions

    loaded = open_study(study, plugin)
    best = actions.solve(loaded)
    crisp = best if best.variant.startswith("crisp") else actions.solve(loaded, crisp=True)
    if as_json:
        show_json({**best.to_dict(), "crisp": crisp.to_dict()})
    else:
        table = pd.concat([crisp.to_frame(), best.to_frame()]).drop_duplicates("variant")
        show_table(f"Best policy ({best.goal})", side_by_side(table, DIGITS))
        show_table("Each item", items(best.items.reset_index(), DIGITS))
        layers = [{"layer": name, "objective": str(each)} for name, each in best.layers.items()]
        show_table("The objective in each layer", pd.DataFrame(layers))
        solutions = {each.variant: each for each in (crisp, best)}.values()
        show_table("Evidence, in the directions left free", evidence(solutions, DIGITS))
        terminal.say("\n".join(proofs(solutions)))
    terminal.remark("note", best.notes)
    terminal.remark("warning", dict.fromkeys(crisp.warnings + best.warnings))


def compare(study: StudyFile = None, as_json: Json = False, plugin: Plugin = None) -> None:
    """Crisp and fuzzy, EOQ and EnOQ, side by side."""
    from fuzzyenoq.report.pages import views
    from fuzzyenoq.report.pages.kind_findings import richer_numbers
    from fuzzyenoq.report.wording import Labels, formatted
    from fuzzyenoq.study import actions

    result = actions.compare(open_study(study, plugin))
    if as_json:
        show_json(result.to_dict())
    else:
        show_table(
            f"Best {result.goal}; changes are from crisp-eoq", views.variants(result, DIGITS)
        )
        show_table("Each choice; changes are from the first", views.options(result, DIGITS))
        show_table("Each item", views.items(result.items, DIGITS))
        for title, table in (
            ("Shared limits", result.shared_limits),
            ("Goals", result.goals),
            ("Efficient policies", result.efficient),
            ("What certainty costs", result.certainty),
        ):
            if table is not None:
                show_table(title, formatted(table, DIGITS))
        if text := " ".join(richer_numbers(result, Labels.of(result))):
            terminal.say(text)
        terminal.say("\n".join(views.proofs(result.distinct.values())))
    terminal.remarks_of(result)


def vagueness(
    study: StudyFile = None, as_json: Json = False, workers: Workers = None, plugin: Plugin = None
) -> None:
    """How far the objective and the policy can move, and which policy is safe."""
    from fuzzyenoq.report.pages import views
    from fuzzyenoq.report.wording import formatted
    from fuzzyenoq.study import actions

    result = actions.vagueness(open_study(study, plugin), workers=workers)
    if as_json:
        show_json({**result.to_dict(), "alpha_cuts": result.to_frame().to_dict("records")})
    else:
        show_table(
            "Cuts. fixed: commit now; adaptive: learn, then optimise", views.cuts(result, DIGITS)
        )
        if result.policies is not None:
            title = f"Policies at alpha = {result.alpha:g}, with the target {result.target:.7g}"
            show_table(title, views.side_by_side(result.policies, DIGITS))
        for title, table in (
            ("If one parameter were known", result.narrowing),
            ("Sweep", result.sweep),
        ):
            if table is not None:
                show_table(title, formatted(table, DIGITS))
    terminal.remarks_of(result)


def sensitivity(
    study: StudyFile = None,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plugin: Plugin = None,
) -> None:
    """Sobol indices with a verdict, beside the one-at-a-time table."""
    from fuzzyenoq.report.pages import views
    from fuzzyenoq.report.wording import formatted
    from fuzzyenoq.study import actions
    from fuzzyenoq.workers.cluster import cluster_client

    loaded = open_study(study, plugin)
    with cluster_client(scheduler) as client, terminal.progress() as progress:
        result = actions.sensitivity(loaded, workers=workers, client=client, progress=progress)
    if as_json:
        show_json(result.to_dict())
    else:
        outputs = views.varying_outputs(result)
        for output in outputs:
            rows, by_rank = views.leading_indices(result, output)
            title = f"{output}{', rank-based' * by_rank}: {rows['verdict'].iloc[0]}"
            show_table(title, views.indices(result, output))
        for output in outputs[:1]:
            show_table(f"One at a time: % change in {output}", views.one_at_a_time(result, output))
        for title, table in (
            ("Second order", result.second_order),
            ("PAWN", result.pawn),
            ("Morris", result.morris),
            ("Distribution", result.quantiles),
            ("Verdicts", result.verdicts.drop(columns="reason")),
        ):
            if table is not None:
                show_table(title, formatted(table, 4))
    terminal.remarks_of(result)
