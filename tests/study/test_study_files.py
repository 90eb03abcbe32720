import json
import pickle
from contextlib import nullcontext

import pytest
from helpers import MODELS, ROOT
from pytest import approx

import fuzzyenoq as fq

STUDY = (ROOT / "studies" / "markdown.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("holding_cost =", "holdng_cost =", ["holdng_cost", "Did you mean 'holding_cost'"]),
        ("price = 10\n", "", ["price is missing"]),
        ("base_demand = 80", "base_demand = -80", ["base_demand = -80", "above 0"]),
        ("base_demand = 80", "base_demand = nan", ["base_demand = nan", "finite"]),
        ("base_demand = 80", "base_demand = true", ["base_demand = True", "write a number"]),
        ("base_demand = 80", 'base_demand = "8,5"', ["base_demand", "decimals with a point"]),
        (
            "[0.5, 0.6, 0.8]",
            "[0.6, 0.5, 0.8]",
            ["holding_cost = [0.6, 0.5, 0.8]", "[0.5, 0.6, 0.8]"],
        ),
        ("[0.5, 0.6, 0.8]", "[-0.5, 0.6, 0.8]", ["holding_cost = -0.5 to 0.8", "at least 0"]),
        ("price = 10", "price = [3, 4, 11]", ["price = 3 to 11", "unit_cost = 4"]),
        ("max_cycle_length = 12", "max_cycle_length = 1", ["max_cycle_length = 1", "fresh_time"]),
        ("price = 10", "price = 10,5", ["not valid TOML", "price = 10,5"]),
        ("price = 10", "price = 10\nPrice = 11", ["price is given twice"]),
        ('model = "markdown"', 'model = "markdwn"', ["Did you mean 'markdown'"]),
        ('model = "markdown"', 'model = "os.system"', ["unknown model", "--plugin"]),
        ('markdowns = "both"', 'markdowns = "bth"', ["[options]", "Did you mean 'both'"]),
        ("entropy = true", 'entropy = "yes"', ["entropy = 'yes'", "true or false"]),
        ("[sensitivity]", "[sensitivty]", ["Did you mean 'sensitivity'"]),
        ("seed = 0", "sead = 0", ["[sensitivity]", "Did you mean 'seed'"]),
        ("seed = 0", 'defuzzification = "bisector"', ["move it under [vagueness]"]),
        ("seed = 0", "ranges = { price = [2, 5] }", ["[sensitivity] ranges", "price = 2 to 5"]),
        ("price = 10", "price" + ".a" * 150 + " = 1", ["nests more than"]),
        ("price = 10", "price" + ".a" * 5000 + " = 1", ["nests more than"]),
    ],
    ids=lambda each: str(each)[:24],
)
def test_bad_input_exits_2_before_any_work(cli, tmp_path, old, new, expected):
    (tmp_path / "mine.toml").write_text(STUDY.replace(old, new, 1))
    result = cli("run", "mine.toml", "--out", "out", status=2)
    for text in ("mine.toml", *expected):
        assert text in result.stderr
    assert not result.stdout and not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_the_case_of_keys(tmp_path, encoding, line_end):
    text = STUDY.replace("Markdowns on", "Crème fraîche:").replace("[parameters]", "[Parameters]")
    text = text.replace("base_demand", "Base-Demand").replace("entropy =", "ENTROPY =")
    (tmp_path / "study.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    with pytest.warns(match="cp1252") if encoding == "cp1252" else nullcontext():
        study = fq.load_study(tmp_path / "study.toml")
    assert study.title.startswith("Crème fraîche")
    assert study.replace(title="") == fq.example_study("markdown").replace(title="")


def test_every_spelling_of_a_fuzzy_number():
    spellings = [
        [0.5, 0.6, 0.6, 0.8],
        {"value": 0.6, "below": 0.1, "above": 0.2},
        {"alpha": [0, 0.5, 1], "lower": [0.5, 0.55, 0.6], "upper": [0.8, 0.7, 0.6]},
    ]
    for spelling in spellings:
        study = fq.example_study("markdown").replace(parameters={"holding_cost": spelling})
        assert fq.solve(pickle.loads(pickle.dumps(study))).objective == approx(664.9112, abs=5e-5)


def test_files_of_format_1_still_open():
    """These were written for the first release. Never edit them."""
    stored = ROOT / "tests" / "format_1"
    expected = json.loads((stored / "results.json").read_text(encoding="utf-8"))
    for name in ("study.toml", "results.json"):
        study = fq.load_study(stored / name)
        assert study.to_dict()["sensitivity"].items() >= expected["study"]["sensitivity"].items()
        objective = expected["comparison"]["solutions"]["fuzzy-enoq"]["objective"]
        assert fq.solve(study).objective == approx(objective)


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests" / "format_1" / "formulas").iterdir()), ids=lambda x: x.name
)
def test_formula_studies_of_format_1_still_give_their_results(stored):
    expected = json.loads((stored / "results.json").read_text(encoding="utf-8"))
    assert fq.load_study(stored / "results.json").to_dict() == expected["study"]
    for name in ("study.toml", "results.json"):
        for variant, best in fq.compare(fq.load_study(stored / name)).solutions.items():
            old = expected["comparison"]["solutions"][variant]
            assert best.objective == approx(old["objective"], rel=1e-7)
            assert best.policy == approx(old["policy"], rel=1e-5)
            assert best.to_dict().keys() >= old.keys() and list(best.binding) == old["binding"]


def test_a_newer_format_and_a_missing_file_are_refused(cli, tmp_path):
    (tmp_path / "results.json").write_text('{"format_version": 99, "study": {}}')
    assert "Upgrade" in cli("solve", "results.json", status=2).stderr
    assert "absent.toml" in cli("solve", "absent.toml", status=2).stderr


@pytest.mark.parametrize("model", [*MODELS, "horizon-2"])
def test_init_writes_a_study_that_solves(cli, tmp_path, model):
    cli("init", model)
    assert json.loads(cli("solve", "--json").stdout)["status"] == "optimal"
    (tmp_path / f"{model}.toml").write_text("mine")
    cli("init", model, status=2)
    assert (tmp_path / f"{model}.toml").read_text() == "mine"


def test_each_part_prints_tables_or_json(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("4096", "32"))
    for command, shown, key in (
        (["compare"], "721.3409", "solutions"),
        (["vagueness"], "591.0902", "alpha_cuts"),
        (["sensitivity"], "swing_rank", "indices"),
        (["check", "study.toml", "cycle_length=3"], "is feasible", "gap"),
    ):
        assert shown in cli(*command).stdout
        assert json.loads(cli(*command, "--json").stdout)[key]
    assert "cycle_length" in cli("check", "study.toml", "cycle=3", status=2).stderr
    assert "money/unit/time" in cli("models").stdout
    assert [each["name"] for each in json.loads(cli("models", "--json").stdout)] == list(MODELS)
