"""A pytest plugin for NetworkX's connectivity tests: ipmflow's `flow_func` stands in for every one of NetworkX's."""

import importlib
import json
import os
from pathlib import Path

from ipmflow.networkx import flow_func

calls = {"flow_func": 0}


def counted(*arguments, **options):
    calls["flow_func"] += 1
    return flow_func(*arguments, **options)


for name in ("connectivity", "cuts", "disjoint_paths", "kcomponents", "kcutsets"):
    importlib.import_module(f"networkx.algorithms.connectivity.{name}").default_flow_func = counted
importlib.import_module("networkx.algorithms.flow.gomory_hu").default_flow_func = counted


def pytest_collection_modifyitems(items):
    for item in items:
        if hasattr(item.module, "flow_funcs"):
            item.module.flow_funcs = [counted]
        parameters = getattr(getattr(item, "callspec", None), "params", {})
        if "flow_func" in parameters:
            parameters["flow_func"] = counted


def pytest_sessionfinish():
    Path(os.environ["CALLS_FILE"]).write_text(json.dumps(calls))
