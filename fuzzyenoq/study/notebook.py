"""A study as a notebook shows it: its equations and its parameters."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from fuzzyenoq.formula.typesetting import mathml
from fuzzyenoq.modelling.model import Model


def study_html(
    title: str, model: Model, parameters: Mapping[str, Any], items: Mapping[str, Any]
) -> str:
    rows = [
        f"<tr><td>{escape(caption)}</td><td>{mathml(text)}</td></tr>"
        for caption, text in (() if model.equations else model.typeset)
    ]
    lines = [f"<p>{escape(line)}</p>" for line in model.equations]
    declared = {each.name: each for each in model.parameters}
    values = [
        {
            "parameter": name,
            **(
                {}
                if model.definition or name not in declared
                else {"symbol": declared[name].symbol}
            ),
            "meaning": declared[name].description if name in declared else "",
            "value": str(value),
        }
        for name, value in parameters.items()
    ]
    tables = [pd.DataFrame(values).to_html(index=False, na_rep="")] if values else []
    if items:
        tables.append(pd.DataFrame.from_dict(items, orient="index").to_html(max_rows=20, na_rep=""))
    heading = f"<p><b>{escape(title or model.summary)}</b></p>"
    return "".join([heading, *lines, "<table>", *rows, "</table>", *tables])
