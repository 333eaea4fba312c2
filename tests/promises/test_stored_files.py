"""What release d855172 wrote opens whole."""

import json
import shutil
from pathlib import Path

import pytest
from commands import command
from stored import PROBLEMS, SOLVABLE, STUDY

import ipmflow

FOLDER = Path(__file__).with_name("version1")
TABLES = [
    f"{name}.{ending}"
    for name in (*SOLVABLE, "cheapest-answer", "greatest-answer")
    for ending in ("csv", "tsv", "xlsx")
]


@pytest.mark.parametrize("file", [*(f"{name}.dimacs" for name in PROBLEMS), "cheapest.dimacs.gz", *TABLES])
def test_a_problem_reads_as_it_was_written(file):
    expected, nodes = PROBLEMS[file.replace("-", ".").partition(".")[0]], FOLDER / file.replace(".", ".nodes.", 1)
    problem = ipmflow.read(FOLDER / file, nodes=nodes if nodes.exists() else None)
    assert problem == expected and list(problem.labels) == list(expected.labels)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_solution_is_verified(name):
    verdict = ipmflow.verify(PROBLEMS[name], FOLDER / f"{name}.sol")
    assert verdict and verdict.message.startswith("optimal" if name in SOLVABLE else name)


def test_a_study_resumes_and_keeps_its_runs(tmp_path):
    for part in ("graphs", "study"):
        shutil.copytree(FOLDER / part, tmp_path / part)
    before = json.loads((FOLDER / "study" / "runs.json").read_text())["runs"]
    done = command(*STUDY, cwd=tmp_path)
    assert done.returncode == 0 and f"holds {len(before)} runs" in done.stderr
    assert "static-ipm on" not in done.stderr
    assert before.items() <= json.loads((tmp_path / "study" / "runs.json").read_text())["runs"].items()
