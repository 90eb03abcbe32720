"""A model's declarations as plain text, for listing."""

from typing import Any

from fuzzyenoq.modelling.declarations import Decision, Parameter
from fuzzyenoq.modelling.model import Model


def describe(model: Model) -> dict[str, Any]:
    def common(item: Parameter | Decision) -> dict[str, str]:
        return {
            "name": item.name,
            "symbol": item.symbol,
            "unit": item.unit,
            "meaning": item.description,
        }

    def rule(parameter: Parameter) -> str:
        parts = [parameter.domain.removeprefix("a number ").removeprefix("of ")]
        parts += [
            f"above {each.smaller}" for each in model.orderings() if each.larger == parameter.name
        ]
        if parameter.default is not None:
            parts.append(f"default {parameter.default:g}")
        if parameter.name in (*model.limit_names, *model.unused_parameters()):
            parts.append("optional" if parameter.name in model.limit_names else "for entropy")
        return "; ".join(parts)

    options = {
        name: [
            str(each).lower()
            for each in (
                (value, not value) if isinstance(value, bool) else model.choices(name) or [value]
            )
        ]
        for name, value in model.options.items()
    }
    return {
        "name": model.name,
        "summary": model.summary,
        "source": model.source,
        "goal": model.goal,
        "options": options,
        "parameters": [{**common(each), "valid": rule(each)} for each in model.parameters],
        "decisions": [common(each) for each in model.decisions],
    }
