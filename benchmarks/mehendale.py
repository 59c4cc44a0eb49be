"""Tables 3 to 7 of Mehendale, Martínez-Martínez, Kamath and Izmaylov (2025), beside our figures.

python -m benchmarks.mehendale
"""

from __future__ import annotations

import statistics

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row

GROUPINGS = ("qwc-lf", "qwc-si", "fc-lf", "fc-si", "lr-lcu", "gfro-lcu", "lr", "gfro", "sd-gfro")
# For each figure: its table, the unit it is shown in, and the printed values in that unit.
PAPER = {
    "epsilon": (
        3,
        1e-3,
        {
            "h2": "3.3 3.3 3.3 3.3 3.3 3.3 2.8 2.8 3.1",
            "lih": "3.2 2.2 3.0 2.4 3.3 3.4 47 50 18",
            "beh2": "14 11 23 8.8 9.3 9.6 29 33 20",
            "h2o": "6.2 4.8 24 2.9 24 25 140 130 26",
        },
    ),
    "alpha": (
        4,
        1.0,
        {
            "h2": "0.02 0.02 0.02 0.02 0.02 0.02 0.02 0.02 0.02",
            "lih": "1.07 0.26 0.63 0.26 0.13 0.12 0.52 0.46 0.23",
            "beh2": "4.22 1.02 4.96 0.99 0.58 0.55 2.36 2.03 1.13",
            "h2o": "79.41 28.73 181.56 27.86 15.30 15.06 52.37 48.27 27.88",
        },
    ),
    "alpha_e": (
        5,
        1.0,
        {
            "h2": "0.02 0.01 0.02 0.01 0.01 0.01 0.01 0.01 0.01",
            "lih": "0.22 0.18 0.25 0.18 0.10 0.10 0.07 0.08 0.06",
            "beh2": "0.67 0.75 0.81 0.76 0.42 0.43 0.29 0.35 0.36",
            "h2o": "23.25 23.42 46.45 23.45 1.85 11.86 15.67 14.88 12.87",
        },
    ),
    "epsilon_app": (
        6,
        1e-3,
        {
            "h2": "3.24 3.24 3.24 3.24 3.24 3.24 2.77 2.78 3.00",
            "lih": "3.26 2.18 3.02 2.46 3.30 3.39 47.2 49.9 18.2",
            "beh2": "13.8 11.2 22.5 8.93 9.49 9.83 28.9 33.6 19.8",
            "h2o": "9.78 8.04 19.9 6.03 32.2 35.2 178 167 34.8",
            "nh3": "- 15.7 - 10.5 - - - - -",
        },
    ),
    "epsilon_2": (
        7,
        1e-3,
        {
            "h2": "3.24 3.24 3.24 3.24 3.24 3.24 2.77 2.78 3.00",
            "lih": "3.25 2.16 3.01 2.45 3.30 3.39 47.2 49.9 18.2",
            "beh2": "13.7 11.0 22.7 8.76 9.30 9.63 28.7 33.4 19.6",
            "h2o": "6.22 4.76 23.6 2.85 23.7 25.1 142 128 25.8",
            "nh3": "- 9.98 - 15.2 - - - - -",
        },
    ),
}


def main() -> None:
    found = {
        name: hc.errors(name, grouping=GROUPINGS, figure=list(PAPER))
        for name in ("h2", "lih", "beh2", "h2o")
    }
    every_row = [row for each in found.values() for row in each.rows]
    found["nh3"] = hc.errors("nh3", grouping="qwc-si,fc-si", figure="epsilon_2,epsilon_app")
    rows = {name: {row.grouping: row for row in each.rows} for name, each in found.items()}
    for figure, (table, unit, printed) in PAPER.items():
        print_header(f"Table {table}: {figure} in units of {unit:g}, ours / theirs", "", *printed)
        for k, grouping in enumerate(GROUPINGS):
            theirs = {name: values.split()[k] for name, values in printed.items()}
            cells = (
                ""
                if value == "-"
                else f"{getattr(rows[name][grouping], figure) / unit:.3g} / {value}"
                for name, value in theirs.items()
            )
            print_row(grouping, *cells)
    print_header(f"Correlation with epsilon over {len(every_row)} rows", "Figure", "Pearson")
    for figure in ("epsilon_2", "epsilon_app", "alpha_e", "alpha"):
        columns = ([getattr(row, name) for row in every_row] for name in ("epsilon", figure))
        print_row(figure, f"{statistics.correlation(*columns):.3f}")


if __name__ == "__main__":
    main()
