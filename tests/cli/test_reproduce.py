"""``elreg reproduce``, as a user runs it."""

import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from elreg.cli.main import main
from elreg.study.published import EXHIBITS, exhibits

SMALL = "tsao-wu-equations-table-1 --n-replicates 20"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["reproduce", *shlex.split(line)]), *capsys.readouterr())


def test_the_list_names_every_exhibit_or_a_papers(run):
    assert [line.split()[0] for line in run("--list")[1].splitlines()] == list(EXHIBITS)
    assert len(run("chen-liu-one-sided --list")[1].splitlines()) == 3


def test_a_table_stars_the_cells_that_disagree(run):
    code, out, err = run("liang-dai-he-mean-el-table-7")
    assert (code, err) == (0, "")
    # Liang, Dai and He (2019), Table 7, whose two forms of tilting are exchanged.
    assert out.splitlines()[2].split()[-6:] == ["2.9611", "2.9211", "2.9204", "2.9599", "2.9205", "2.9193"]
    assert out.splitlines()[3].split()[1:] == ["2.9611", "2.9204*", "2.9211*", "2.9599", "2.9193*", "2.9205*"]
    assert "4 of 12 figures agree" in out


def test_the_folder_holds_numbers_figures_and_a_record(run, tmp_path):
    code, out, err = run(f"tsao-wu-equations-figure-1 {SMALL} --seed 5 --output new/folder")
    folder = tmp_path / "new" / "folder"
    assert (code, err) == (0, "") and "In all" in out
    assert (folder / "tsao-wu-equations-figure-1.png").read_bytes().startswith(b"\x89PNG")
    record, results = json.loads((folder / "run.json").read_text()), pd.read_csv(folder / "results.csv")
    assert (record["format_version"], record["seed"], record["n_replicates"]) == (1, 5, 20)
    assert record["exhibits"] == list(results["exhibit"].unique())
    assert f"{results['agrees'].eq(True).sum()} of 90 coverages agree" in out
    assert len(list(folder.iterdir())) == 3


def test_an_interrupted_run_keeps_what_it_finished(run, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    second = "tsao-wu-mean-table-1"
    monkeypatch.setitem(exhibits.EXHIBITS, second, EXHIBITS[second]._replace(make=interrupt))
    assert run(f"liang-dai-he-mean-el-table-7 {second} --output out")[0] == 130
    assert len(pd.read_csv(tmp_path / "out" / "results.csv")) == 12


def test_worker_processes_change_nothing(run):
    command = [sys.executable, "-m", "elreg", "reproduce", *SMALL.split(), "--n-jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (0, done.stdout, done.stderr) == run(SMALL)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table-1", "no table or figure 'table-1'"),
        ("--n-replicates 0", "--n-replicates must be a whole number from 10"),
        ("--seed -1", "--seed must be a non-negative whole number;"),
        ("--n-jobs 0", "--n-jobs must be"),
        ("--output taken", "Cannot use 'taken' as the output folder"),
    ],
)
def test_bad_input_is_one_message(run, tmp_path, line, message):
    (tmp_path / "taken").write_text("")
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err
