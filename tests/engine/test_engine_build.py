"""The compiled engine is never stale, mends itself, and gives the same on every processor."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from time import sleep

import numpy as np
import pytest
from helpers import ROOT
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.engine import archive, renewing
from fuzzyenoq.engine.loading import PROCESSOR_VARIABLE
from fuzzyenoq.engine.processors import usable_processors
from fuzzyenoq.solver.multistart.scan import lowest_minima


@pytest.fixture
def path(tmp_path):
    return tmp_path / archive.ARCHIVE.name


@pytest.fixture
def builds(monkeypatch):
    """Stands in for the build, which takes half a minute, and lists the files that it wrote."""
    written = []

    def run(command, **_options):
        sleep(0.1)
        written.append(shutil.copy(archive.ARCHIVE, command[-1]))

    monkeypatch.setattr(renewing.subprocess, "run", run)
    return written


@pytest.mark.parametrize("damage", ["absent", "empty", "cut short", "one bit"])
def test_a_damaged_archive_is_noticed_and_built_again_once(path, builds, damage):
    whole = bytearray(archive.ARCHIVE.read_bytes())
    best = whole.index(f"{usable_processors()[0].name}.o".encode())
    whole[best + 5000] ^= 1
    if damage != "absent":
        path.write_bytes({"empty": b"", "cut short": whole[:9999], "one bit": whole}[damage])
    with ThreadPoolExecutor(3) as pool:
        codes = set(pool.map(lambda _: renewing.current_code(path=path), range(3)))
    assert codes == {archive.read_archive(archive.ARCHIVE)} and builds == [str(path)]


def test_a_folder_that_cannot_be_written_is_not_fatal(path, builds):
    path.write_text("a file, where a folder should be")
    assert renewing.current_code(path=path / "code.zip") == archive.read_archive(archive.ARCHIVE)
    assert len(builds) == 1


@pytest.mark.parametrize("source", ["kernel/interpreter.py", "solver/proof/relaxation.py"])
def test_an_edited_source_is_never_run_stale(tmp_path, monkeypatch, source):
    package = shutil.copytree(archive.PACKAGE, tmp_path / "fuzzyenoq")
    monkeypatch.setattr(archive, "PACKAGE", package)
    monkeypatch.setattr(renewing, "find_spec", lambda name: None)  # as if Numba were not there
    assert renewing.current_code()
    with (package / source).open("a") as file:
        file.write("# edited\n")
    with pytest.raises(fq.FuzzyEnoqError, match=f"older than its source {source}.*pip install"):
        renewing.current_code()


def test_an_array_of_another_layout_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        lowest_minima(np.zeros((4, 6))[:, ::2], np.zeros((4, 2), dtype=int), 1)


@pytest.mark.slow
@pytest.mark.parametrize("processor", usable_processors(), ids=lambda each: each.name)
def test_the_code_for_each_processor_proves_the_same_optimum_without_numba(processor):
    code = (
        "import sys, json, fuzzyenoq as fq; best = fq.solve(fq.example_study('shaikh-gite-2024'));"
        "print(json.dumps([best.objective, best.proved, 'numba' in sys.modules]))"
    )
    environment = os.environ | {PROCESSOR_VARIABLE: processor.name}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert json.loads(output) == [approx(289.6811, abs=5e-5), True, False]


@pytest.mark.slow
def test_the_code_without_fma_keeps_the_error_bounds_of_the_intervals():
    environment = os.environ | {PROCESSOR_VARIABLE: usable_processors()[-1].name}
    command = [sys.executable, "-m", "pytest", "-q", "tests/kernel/test_derivatives.py"]
    subprocess.run(command, env=environment, cwd=ROOT, check=True)


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_solves_without_building_anything(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "installed", "zip")
    code = "import fuzzyenoq as fq; print(fq.__file__, fq.solve(fq.example_study('eoq')).proved)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path / "installed", capture_output=True, text=True
    )
    assert done.stdout.split() == [str(tmp_path / "installed/fuzzyenoq/__init__.py"), "True"]
    assert not done.stderr and "-any" not in wheel.name
