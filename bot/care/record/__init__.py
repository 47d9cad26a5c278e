"""A patient's record: totals over time, notes, and their row of the worklist."""
