"""Shipping from spreadsheets: plan it, price more capacity, and try a rise in demand."""

from pathlib import Path

import ipmflow

HERE = Path(__file__).parent

problem = ipmflow.read(HERE / "lanes.csv", nodes=HERE / "sites.csv")
plan = ipmflow.solve(problem)
lanes = plan.to_frame()
print(f"The cheapest plan costs {plan.objective}:")
print(lanes[lanes["flow"] > 0].to_string(index=False))

# A full lane's reduced cost is the most that one more unit of capacity on it could save.
best = lanes.loc[lanes["reduced_cost"].idxmin()]
print(f"\nWiden {best['from']} -> {best['to']} first: up to {-best['reduced_cost']} a unit.\n")

growth = (110, 130)
scenarios = [problem.replace(supply=problem.supply * percent // 100) for percent in growth]
for percent, outcome in zip(growth, ipmflow.solve_many(scenarios, start=plan)):
    if isinstance(outcome, ipmflow.InfeasibleError):
        most = ipmflow.solve(outcome.problem.replace(balance="ship-most"))
        print(f"At {percent}%: {outcome} At most {most.shipped} can be shipped, for {most.objective}.")
    else:
        print(f"At {percent}%: the cost is {outcome.objective}.")
