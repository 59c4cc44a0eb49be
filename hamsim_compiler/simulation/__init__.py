"""The simulators, which find the errors of formulas. They read the IR and change nothing."""
