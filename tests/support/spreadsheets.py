"""Small tables, and what reading one gives and warns of."""

import io
import logging

import openpyxl

import ipmflow

LANES = "from,to,cost,capacity\nA,B,1,5\nA,C,4,10\nB,C,1,10\n"
SITES = "node,supply\nA,8\nC,-8\n"
# Of those two; without the capacities it would be 16.
LEAST_COST = 22


def rows(text):
    def cell(word):
        return int(word) if word.lstrip("-").isdigit() else word or None

    return [list(map(cell, line.split(","))) if line else [] for line in text.splitlines()]


def book(merged=(), **sheets):
    """Each sheet is CSV text or rows. `merged` are ranges of the first."""
    made, data = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for title, content in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows(content) if isinstance(content, str) else content:
            sheet.append(row)
    for area in merged:
        made.worksheets[0].merge_cells(area)
    made.save(data)
    return data.getvalue()


def stream(content):
    if isinstance(content, list):
        return list(map(stream, content))
    return (
        io.BytesIO(content.encode())
        if isinstance(content, str)
        else io.BytesIO(content)
        if isinstance(content, bytes)
        else content
    )


def heard(lanes, nodes=None, **options):
    """The problem, and the warnings as one text."""
    records, handler = [], logging.Handler(logging.WARNING)
    handler.emit = records.append
    logging.getLogger("ipmflow").addHandler(handler)
    try:
        problem = ipmflow.read(stream(lanes), nodes=stream(nodes), **options)
    finally:
        logging.getLogger("ipmflow").removeHandler(handler)
    return problem, "\n".join(record.getMessage() for record in records if "compiling" not in record.getMessage())


def clean(lanes, nodes=None, **options):
    """The optimum of tables that must get no warning."""
    problem, warnings = heard(lanes, nodes, **options)
    assert warnings == ""
    return ipmflow.solve(problem).objective


def warned(says, lanes, nodes=None, **options):
    """The optimum of tables that must get a warning with these words."""
    problem, warnings = heard(lanes, nodes, **options)
    assert all(words in warnings for words in ([says] if isinstance(says, str) else says)), warnings
    return ipmflow.solve(problem).objective
