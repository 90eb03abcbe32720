"""Where a library or the operating system would give a wrong number or a raw error."""

import os
import signal
import subprocess
import sys
import time
from itertools import product

import numpy as np
import psutil
import pytest
import xlsxwriter
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.analysis.sensitivity.inputs import named_distribution
from fuzzyenoq.fuzzy.values import fuzzy_value
from fuzzyenoq.report.files.spreadsheets import write_xlsx
from fuzzyenoq.study import actions

LEVELS = np.array([0.1, 0.3, 0.5, 0.8, 1.0])


@pytest.mark.parametrize(("left", "core", "right"), list(product((0, 0.7), (0, 0.2), (0, 0.4))))
@pytest.mark.parametrize("top", [0.3, 1e-3, 1.0, 7e4])
def test_every_shape_with_sides_of_no_width(top, left, core, right):
    a, b, c, d = top * np.array([1 - left, 1, 1 + core, 1 + core + right])
    curved = np.where(LEVELS <= 0.5, np.sqrt(LEVELS / 2), 1 - np.sqrt((1 - LEVELS) / 2))
    shapes = [
        ({"shape": "pi", "a": a, "b": b, "c": c, "d": d}, curved),
        ([a, b, c, d], LEVELS),
        ([a, (a + b) / 2, b, c, (c + d) / 2, d], LEVELS),
    ]
    for written, share in shapes:
        cuts = np.array([fuzzy_value(written).cut(level) for level in LEVELS])
        assert cuts == approx(np.c_[a + share * (b - a), d - share * (d - c)], rel=1e-7)


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "gaussian", "mean": 1, "sigma": 0},
        {"shape": "two_sided_gaussian", "mean1": 1, "sigma1": 0, "mean2": 2, "sigma2": 1},
        {"shape": "two_sided_gaussian", "mean1": 1, "sigma1": 1, "mean2": 2, "sigma2": 0},
        {"shape": "bell", "a": 0, "b": 2, "c": 1},
    ],
)
def test_an_endless_side_of_no_width_is_refused(shape):
    with pytest.raises(fq.InputError, match="must be above 0"):
        fuzzy_value(shape)


def test_distributions_and_correlations_name_the_cause():
    study = fq.example_study("eoq")
    wrong = {"A": {"name": "truncnorm", "a": 7, "b": 9, "loc": 8, "scale": 0.5}}
    result = fq.sensitivity(study, samples=64, distributions=wrong)
    assert "from 11.5 to 11.9" in result.warnings[0] and "in units of scale" in result.warnings[0]
    for strength, cause in ((-0.49, "Gaussian copula"), (-0.51, "impossible")):
        pairs = [(*pair, strength) for pair in ("AD", "Ah", "Dh")]
        with pytest.raises(fq.InputError, match=cause):
            fq.sensitivity(study, samples=64, correlations=pairs)
    with pytest.raises(fq.InputError, match="poisson_binom"):
        named_distribution({"name": "poisson_binom", "p": 0.5})


def test_an_endless_duration_is_named_by_its_cell(cli, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "items.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["D", "wait"])
        sheet.write_row(1, 0, [80])
        sheet.write(1, 1, 1e10, book.add_format({"num_format": "[h]:mm"}))
    (tmp_path / "s.toml").write_text(cli("init", "eoq").stdout)
    assert "cell B2" in cli("batch", "s.toml", "items.xlsx", "--out", "o.csv", status=2).stderr


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs a device that is full")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_is_named():
    with open("/dev/full", "wb", buffering=0) as file, pytest.raises(OSError, match="free space"):  # noqa: PTH123
        write_xlsx(file, {"items": [["a"], [1]]})


def test_a_lack_of_memory_is_named(cli, tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(cli("init", "eoq").stdout)
    monkeypatch.setattr(actions, "solve_problem", lambda *_, **__: np.empty(2**58))
    assert "memory ran out" in cli("solve", "s.toml", status=1).stderr


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGHUP"])
@pytest.mark.slow
def test_nothing_outlives_a_batch(name, cli, tmp_path):
    (tmp_path / "s.toml").write_text(cli("init", "markdown").stdout)
    (tmp_path / "i.csv").write_text("\n".join(["base_demand", *map(str, range(50, 200_000))]))
    files = set(tmp_path.iterdir())
    command = [sys.executable, "-m", "fuzzyenoq", "batch", "s.toml", "i.csv", "--out", "o.csv"]
    with subprocess.Popen(
        [*command, "--workers", "2"],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        helpers = []
        while not any("LokyProcess" in " ".join(each.cmdline()) for each in helpers):
            assert process.poll() is None
            time.sleep(0.2)
            helpers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(getattr(signal, name))
    left = psutil.wait_procs(helpers, timeout=15)[1]
    alive = [each for each in left if each.status() != psutil.STATUS_ZOMBIE]
    for each in alive:
        each.kill()
    assert not alive and set(tmp_path.iterdir()) == files
    assert process.returncode == (1 if name == "SIGHUP" else -signal.SIGKILL)
