"""Product formulas. Each builds a schedule."""
