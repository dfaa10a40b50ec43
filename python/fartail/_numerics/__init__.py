"""Array arithmetic in logs, for the formulas that live in Python."""
