"""The engines: their contract, their table, `auto`, and a folder for each family."""
