"""Readers of each kind of workbook. `workbook.read_sheets` chooses among them."""
