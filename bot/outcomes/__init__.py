"""What totals mean over time: change, caseload flags and cohort statistics."""
