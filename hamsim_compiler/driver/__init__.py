"""The one pipeline: read, map, split the error budget, plan, lower and report."""
