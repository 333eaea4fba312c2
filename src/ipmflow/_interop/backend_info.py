"""What NetworkX asks of every backend each time it is imported. This module must import nothing."""

FUNCTIONS = (
    "capacity_scaling",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "network_simplex",
)


def get_info() -> dict[str, object]:
    return {
        "backend_name": "ipmflow",
        "project": "ipmflow",
        "package": "ipmflow",
        "short_summary": "Fast, exact and certified flows.",
        "functions": {name: {} for name in FUNCTIONS},
    }
