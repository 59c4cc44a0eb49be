"""From formulas to gates, and the passes from one gate program to another."""
