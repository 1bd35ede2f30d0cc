"""A study resumes from its own checkpoint, and from no other file."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import elreg

STORED = Path(__file__).with_name("checkpoint_v1.json")


def simulate(rng):
    # Sums and products are exact to the last bit on every platform, as the stored sample needs.
    values = rng.random(12)
    return values * values


STUDY = {
    "simulate": simulate,
    "build": elreg.Mean,
    "truth": 1 / 3,
    "methods": ["eel", "t"],
    "n_replicates": 200,
    "alpha": [0.2, 0.05],
    "rng": 7,
}

SCRIPT = """
import json, sys, time
from pathlib import Path
import elreg

path, calls = Path(sys.argv[1]), []

def simulate(rng):
    calls.append(None)
    if len(calls) > 12 and json.loads(path.read_text())["done"]:
        print("under way", flush=True)
        sys.stdin.read()
    time.sleep(0.002)
    values = rng.random(12)
    return values * values

keywords = dict(methods=["eel", "t"], n_replicates=2000, alpha=[0.2, 0.05], rng=7)
elreg.coverage(simulate, elreg.Mean, 1 / 3, **keywords, checkpoint=path)
"""


def resume(path, **changes):
    """The table, and how many data sets were simulated beyond the 12 that identify a study."""
    calls = []

    def counted(rng):
        calls.append(None)
        return simulate(rng)

    return elreg.coverage(**STUDY | {"simulate": counted} | changes, checkpoint=path), len(calls) - 12


def test_a_killed_study_resumes_to_the_same_table(tmp_path):
    path = tmp_path / "study.json"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCRIPT, path], **pipes) as process:
        line = process.stdout.readline()
        process.kill()
    assert line == "under way\n"
    done = json.loads(path.read_text())["done"]
    table, simulated = resume(path, n_replicates=2000)
    assert 0 < done < 2000 and simulated == 2000 - done
    assert table.equals(elreg.coverage(**STUDY | {"n_replicates": 2000}))


def test_an_interrupted_study_keeps_every_finished_batch(tmp_path):
    calls = []

    def interrupted(rng):
        calls.append(None)
        if len(calls) > 130:
            raise KeyboardInterrupt
        return simulate(rng)

    with pytest.raises(KeyboardInterrupt):
        elreg.coverage(**STUDY | {"simulate": interrupted, "rng": None}, checkpoint=tmp_path / "study.json")
    table, simulated = resume(tmp_path / "study.json", rng=None)
    assert simulated == 100
    assert table.equals(elreg.coverage(**STUDY | {"rng": table.attrs["seed"]}))
    assert resume(tmp_path / "study.json", rng=None)[1] == 0


def test_the_stored_sample_of_the_format_resumes(tmp_path):
    table, simulated = resume(shutil.copy(STORED, tmp_path))
    assert simulated == 100
    pd.testing.assert_frame_equal(table, elreg.coverage(**STUDY), rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rng": 8}, "rng"),
        ({"n_replicates": 300}, "n_replicates"),
        ({"n_lengths": 10}, "n_lengths"),
        ({"alpha": 0.05}, "alpha"),
        ({"truth": 0.3}, "truth"),
        ({"methods": ["oel", "t"]}, "methods"),
        ({"methods": {"eel": {"kappa": 1}, "t": "t"}}, "methods"),
        ({"simulate": lambda rng: simulate(rng) + 1e-9}, "simulate or build"),
        ({"build": lambda x: elreg.Mean(x[1:])}, "simulate or build"),
        ({"build": elreg.Gini, "methods": {"eel": "eel", "t": "wald"}}, "methods"),
    ],
)
def test_another_study_is_refused(tmp_path, change, named):
    path = Path(shutil.copy(STORED, tmp_path))
    with pytest.raises(elreg.DataError, match=f"another study: its {named} differs"):
        elreg.coverage(**STUDY | change, checkpoint=path)
    assert path.read_bytes() == STORED.read_bytes()


@pytest.mark.parametrize(
    "family",
    [
        lambda k: [elreg.Mean, elreg.Gini][k],
        lambda k: lambda x: elreg.Quantile(x, q=0.4 + k / 10),
        lambda k: lambda x: elreg.Mean(x, block=2 + k),
        lambda k: lambda x: elreg.GLM(x, 1 + 0 * x, family=["poisson", "binomial"][k]),
        lambda k: lambda x: elreg.Equations(lambda p, x: x - p[0] ** (1 + k), x, start=[1]),
    ],
)
def test_another_model_of_the_same_data_is_refused(tmp_path, family):
    study = STUDY | {"methods": "oel", "n_replicates": 2, "checkpoint": tmp_path / "study.json"}
    assert elreg.coverage(**study | {"build": family(0)}).equals(
        elreg.coverage(**study | {"build": family(0)})
    )
    with pytest.raises(elreg.DataError, match="simulate or build"):
        elreg.coverage(**study | {"build": family(1)})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "x,y\n1,2\n", "not a checkpoint"),
        (lambda text: "[1]", "not a checkpoint"),
        (lambda text: text[:-40], "damaged"),
        (lambda text: text.replace('"done": 100', '"done": 150'), "damaged"),
        (lambda text: text[:-100] + text[-100:].swapcase(), "damaged"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "later release"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(tmp_path, edit, message):
    path, text = tmp_path / "study.json", edit(STORED.read_text())
    path.write_text(text)
    with pytest.raises(elreg.DataError, match=message):
        resume(path)
    assert path.read_text() == text


def test_a_path_that_cannot_hold_a_checkpoint_is_named(tmp_path):
    with pytest.raises(elreg.DataError, match="folder does not exist"):
        resume(tmp_path / "absent" / "study.json")
    with pytest.raises(elreg.DataError, match="Cannot read"):
        resume(tmp_path)
