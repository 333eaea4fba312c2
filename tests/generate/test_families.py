import pytest
from commands import command

import ipmflow
from ipmflow._generate.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("arcs", [16, 50, 3000])
def test_families_are_seeded_feasible_and_of_the_size_asked(family, arcs):
    problem = ipmflow.generate(family, arcs, 1)
    assert problem == ipmflow.generate(family, arcs, 1) != ipmflow.generate(family, arcs, 2)
    assert arcs / 2 <= problem.arcs <= 2 * arcs
    sign = -1 if family == "tracking" else 1  # Tracks earn more than they cost.
    assert sign * ipmflow.solve(problem).objective >= (arcs > 50)


def test_generate_pipes_into_solve():
    text = command("generate", "dag", "--arcs", "60", "--seed", "3").stdout
    assert (
        f"flow {ipmflow.solve(ipmflow.generate('dag', 60, 3)).objective}\n" in command("solve", "-", input=text).stdout
    )
