"""The report as one HTML page that needs no other file."""

import functools
import json
import re
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.report.compilation import Report, stored_recipe
from hamsim_compiler.report.record import describe_error
from hamsim_compiler.report.tables import picture
from hamsim_compiler.report.text import as_html, facts_table, plural

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
       max-width: 60rem; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: .4rem 0 } h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem }
.verdict { padding: .8rem 1rem; border-left: .4rem solid #777; background: #f2f3f5 }
.met { border-color: #1a7f4b; background: #eaf6ef } .missed { border-color: #b3261e; background: #fcecea }
.plots { display: grid; gap: 0 2rem; grid-template-columns: repeat(auto-fit, minmax(min(100%, 22rem), 1fr)) }
svg { width: 100%; max-width: 34rem; height: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .25rem .6rem .25rem 0; border-bottom: 1px solid #e3e6ea }
th { font-weight: 500; color: #566070; overflow-wrap: normal } .facts th { width: 9rem }
.costs td, .costs th + th { text-align: right; font-variant-numeric: tabular-nums; overflow-wrap: normal }
pre { background: #f2f3f5; padding: .8rem; white-space: pre-wrap; font-size: .85rem } footer { color: #566070 }
"""


def page(report: Report, sizes: Reals) -> str:
    """``sizes`` are those of the Hamiltonian's terms or entries."""
    plots = [("Sizes of the terms", functools.partial(_draw_sizes, sizes))] * bool(len(sizes))
    if any(each.two_qubit and each.error for each in report.candidates):
        plots.insert(0, ("Candidate circuits", functools.partial(_draw_candidates, report)))
    recipe = "\n".join(
        f"{name} = {json.dumps(value)}" for name, value in stored_recipe(report.recipe).items()
    )
    stages = (
        f"<tr><th>{as_html(stage.name)}</th><td>{stage.rotations:,}</td><td>{stage.two_qubit:,}</td></tr>"
        for stage in report.stages
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>hamsim: {as_html(report.source)}</title><style>{_STYLE}</style></head><body>
<h1>exp(-iHt) for {as_html(report.source)}</h1>
{_verdict(report)}
<h2>Cost after each stage</h2>
<table class="costs"><tr><th>Stage</th><th>Rotations</th><th>Two-qubit gates</th></tr>
{"".join(stages)}</table>
<p>A sweep is one pass through the Pauli terms, and a part is a group of them. Before synthesis,
each rotation is counted as a textbook ladder of CNOTs. The delivered circuit also has any control,
routing and change of gate set.</p>
<div class="plots">{"".join(_plots(plots))}</div>
<h2>The circuit</h2>{facts_table(report._rows())}
<h2>Recipe</h2><p>These options rebuild the circuit: save them as a TOML file for <code>--config</code>.</p>
<pre>{escape(recipe)}</pre>
<footer>hamsim {as_html(report.version)}</footer></body></html>
"""


def _verdict(report: Report) -> str:
    error, gates = report.error, f"{report.counts.two_qubit:,} two-qubit gates"
    if error.value is None:
        return (
            f'<p class="verdict"><b>The error was not evaluated.</b> The circuit has {gates}.</p>'
        )
    word = "met" if error.value <= error.target else "missed"
    return (
        f'<p class="verdict {word}"><b>The target is {word}</b> with {gates} on '
        f"{plural(report.qubits + report.ancillas, 'qubit')}. The error is {as_html(describe_error(error))}.</p>"
    )


def _plots(plots: Iterable[tuple[str, Callable[[Any], None]]]) -> Iterable[str]:
    for title, draw in plots:
        drawing = picture(draw, "svg", (4.8, 3.3)).decode()
        drawing = re.sub(r"(?s)<metadata>.*?</metadata>", "", drawing[drawing.index("<svg") :])
        drawing = re.sub(r' xmlns(:\w+)?="[^"]*"', "", drawing)
        yield f'<section><h2>{title}</h2><div role="img" aria-label="{title}">{drawing}</div></section>'


def _draw_candidates(report: Report, figure: Any) -> None:
    axes, known = figure.subplots(), [c for c in report.candidates if c.two_qubit and c.error]
    for formula in dict.fromkeys(each.recipe["formula"] for each in known):
        points = [(c.two_qubit, c.error) for c in known if c.recipe["formula"] == formula]
        axes.loglog(*np.array(points, float).T, "o", ms=5, alpha=0.75, label=formula)
    for each in (c for c in known if c.chosen):
        axes.loglog(each.two_qubit, each.error, "ko", ms=12, mfc="none", label="chosen")
    axes.axhline(report.error.target, color="k", lw=1, ls="--", label="target")
    axes.set(xlabel="two-qubit gates", ylabel=f"error ({known[0].kind})")
    axes.legend(fontsize="small")


def _draw_sizes(sizes: Reals, figure: Any) -> None:
    axes = figure.subplots()
    axes.hist(sizes, np.geomspace(sizes.min() / 1.5, sizes.max() * 1.5, 36))
    axes.set(xscale="log", xlabel="size of the coefficient", ylabel="terms")
