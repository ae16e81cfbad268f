"""A file of each released format version, as that release wrote or read it, still opens whole."""

import json
import shutil
from pathlib import Path

import pytest

import tapsmith as ts

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(("name", "mults"), [("first-grammar", 3), ("larger-grammar", 3)])
def test_an_algorithm(name, mults):
    verdict = ts.verify(STORED / f"{name}.alg")
    assert verdict.proved and verdict.counts.mults == mults


@pytest.mark.parametrize("version", [1, 2])
def test_a_design(version):
    stored = json.loads((path := STORED / f"design-version-{version}.json").read_text())
    design = ts.load_design(path)
    assert (design.taps, design.mults) == (stored["length"], stored["candidates"]["best"]["mults"])
    assert (design.up, design.down) == (stored.get("up", 1), stored.get("down", 1))


@pytest.mark.parametrize("name", ["search-checkpoint-1", "search-checkpoint-1-further-fields"])
def test_a_checkpoint(name, tmp_path):
    path = shutil.copy(STORED / f"{name}.json", tmp_path)
    stored = json.loads(Path(path).read_text())
    found = ts.search(checkpoint=path, trials=0)
    assert found.seed == stored["seed"] and found.trials > 1 and ts.verify(found.program).proved
