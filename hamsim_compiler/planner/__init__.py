"""The planner tries recipes, judges them, and keeps the cheapest that meets the target."""
