import html.parser

from qiskit import qasm3

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.options import STAGES


def test_each_stage_can_be_looked_at(capsys):
    result = hc.compile("h2", steps=2)
    shown = {stage: result.emit(stage) for stage in STAGES}
    for stage in ("frontend", "mapping"):
        assert hc.compile(shown[stage], time=0).hamiltonian.equiv(result.hamiltonian)
    assert "# head" in shown["grouping"] and "1 times step" in shown["formula"]
    costed = [stage.name.partition(":")[0] for stage in result.report.stages]
    assert ["frontend", *costed] == [*STAGES, "delivered"]
    assert main(["compile", "h2", "--steps", "2", "--emit", "synthesis"]) == 0
    assert capsys.readouterr().out == shown["synthesis"]


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    (source := tmp_path / '<script>x&"\n\x1b[2J.txt').write_text("0.5 XX\n0.3 ZI\n0.01 YZ\n")
    result = hc.compile(source)
    result.save_report(tmp_path / "report.html")
    page, tags = (tmp_path / "report.html").read_text(), []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(page + result._repr_html_())
    assert "script" not in tags and tags.count("svg") == 2 and "http" not in page
    assert page.index("The target is met") < page.index("each stage") < page.index("Recipe")
    assert "\x1b" not in page + repr(result) + result.qasm()
    assert qasm3.loads(result.qasm()).num_qubits == 2
