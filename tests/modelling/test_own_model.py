import json
import math

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, crisp_values
from pytest import approx
from scipy.integrate import solve_ivp

import fuzzyenoq as fq
from fuzzyenoq.models.registry import load_plugin

PLUGIN, STUDY = (ROOT / "examples" / f"weibull.{suffix}" for suffix in ("py", "toml"))
ITEM = {"demand": 1300, "ordering_cost": 8, "holding_cost": 0.225}


class Harris(fq.Model):
    name, goal, has_entropy = "harris", "cost", False
    parameters = tuple(fq.Parameter(name, positive=True) for name in ITEM)
    decisions = (fq.Decision("lot", integer=True),)

    def bounds(self, parameters):
        return {"lot": (1, parameters["demand"])}

    def holding(self, parameters, lot):
        return parameters["holding_cost"] * lot / 2

    def terms(self, parameters, policy):
        lot = policy["lot"]
        ordering = parameters["ordering_cost"] * parameters["demand"] / lot
        return {
            "order_quantity": lot,
            "ordering": ordering,
            "holding": self.holding(parameters, lot),
        }


@pytest.mark.parametrize("entropy", [False, True])
def test_weibull_of_shape_1_is_perishable_with_no_fresh_time(entropy):
    (weibull,) = load_plugin(PLUGIN)
    table = pd.DataFrame(
        crisp_values("perishable") | {"deterioration_rate": [0, 0.03, 0.8], "fresh_time": 0}
    )
    own = fq.solve_table(weibull, table.assign(weibull_shape=1), entropy=entropy)
    built_in = fq.solve_table("perishable", table, entropy=entropy)
    assert list(own["objective"]) == approx(list(built_in["objective"]), rel=1e-10)
    assert list(own["cycle_length"]) == approx(list(built_in["cycle_length"]), rel=1e-6)


def test_weibull_agrees_with_its_differential_equation():
    load_plugin(PLUGIN)
    study = fq.load_study(STUDY).replace(parameters={"weibull_shape": 2.5})
    peak = solve_ivp(
        lambda t, y: -80 - 0.03 * 2.5 * t**1.5 * y, (3, 0), [0], rtol=1e-11, atol=1e-11
    ).y[0, -1]
    assert fq.evaluate(study, {"cycle_length": 3}).order_quantity == approx(peak, rel=1e-8)


@pytest.mark.slow
def test_the_example_model_gets_a_report_and_a_batch_in_worker_processes(cli, tmp_path):
    smaller = STUDY.read_text().replace("1024", "128") + "[vagueness]\nspreads = [1]\nskews = [0]\n"
    (tmp_path / "small.toml").write_text(smaller)
    cli("run", "small.toml", "--plugin", PLUGIN, "--out", "out", "--workers", 2)
    assert (
        json.loads((tmp_path / "out" / "results.json").read_text())["study"]["model"] == "weibull"
    )
    assert "weibull shape" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    (tmp_path / "items.csv").write_text('weibull_shape\n1\n"(1, 2, 3)"\n')
    assert (
        "2 optimal" in cli("batch", STUDY, "items.csv", "--plugin", PLUGIN, "--out", "o.csv").stdout
    )


def test_an_installed_entry_point_is_found(cli, tmp_path, monkeypatch):
    (tmp_path / "shop.py").write_text(
        PLUGIN.read_text(encoding="utf-8").replace('"weibull"', '"shop"'), "utf-8"
    )
    (tmp_path / "shop-1.dist-info").mkdir()
    (tmp_path / "shop-1.dist-info" / "METADATA").write_text("Name: shop\nVersion: 1\n")
    (tmp_path / "shop-1.dist-info" / "entry_points.txt").write_text(
        "[fuzzyenoq.models]\nshop = shop:Weibull\n"
    )
    (tmp_path / "study.toml").write_text(STUDY.read_text().replace('"weibull"', '"shop"'))
    cli("solve", status=2)
    monkeypatch.syspath_prepend(tmp_path)
    assert "optimal" in cli("solve").stdout


def test_a_minimal_model_gets_everything(tmp_path):
    study = fq.Study(Harris, ITEM | {"demand": [1000, 1300, 1600]}, sensitivity={"samples": 64})
    results = fq.run(study)
    assert results.comparison.solutions["crisp-eoq"].policy == {"lot": 304}
    assert results.vagueness.adaptive["lot"].support == (267, 337)
    assert "has no entropy cost" in fq.write_report(results, tmp_path).read_text(encoding="utf-8")
    assert fq.check_model(study) == []


@pytest.mark.parametrize(
    ("holding", "message"),
    [
        (lambda self, p, lot: math.sqrt(lot), "not vectorised"),
        (lambda self, p, lot: lot if lot > 5 else 0, "not vectorised"),
        (lambda self, p, lot: np.mean(lot), "changes with the other cases"),
        (lambda self, p, lot: np.sqrt(600 - lot), "holding is NaN inside the bounds, at lot ="),
        (lambda self, p, lot: p["holding"], "'holding' is missing"),
    ],
)
def test_the_checker_names_the_fault(holding, message):
    study = fq.Study(type("Faulty", (Harris,), {"holding": holding}), ITEM)
    assert any(message in fault for fault in fq.check_model(study))
    with pytest.raises(fq.InputError, match=message):
        fq.solve(study)
