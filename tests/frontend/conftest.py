import gzip

import pytest

import hamsim_compiler as hc

# How people, Windows and spreadsheets save a text file.
SAVED_AS = {
    "clean": lambda text: text.encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\N{BYTE ORDER MARK}" + text).encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "comments": lambda text: ("# café 1 2 3\n" + text + "# end\n").encode("cp1252"),
    "title": lambda text: ("Results of run 12, March 2024\n" + text).encode(),
    "Unicode minus": lambda text: text.replace("-", "\N{MINUS SIGN}").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture(params=SAVED_AS)
def saved_as(request):
    return SAVED_AS[request.param]


@pytest.fixture
def write(tmp_path):
    """Files get no telling extension, since formats are known by their content."""

    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(write):
    return lambda content, **options: (
        hc.compile(write(content), time=0, steps=1, guarantee="none", **options).hamiltonian
    )
