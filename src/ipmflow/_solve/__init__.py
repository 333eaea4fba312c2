"""One way for every problem: reduce, run, undo, certify, explain."""
