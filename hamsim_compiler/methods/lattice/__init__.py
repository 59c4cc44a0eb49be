"""A lattice's layers and their gates, which the uniform and the fitted formulas share."""
