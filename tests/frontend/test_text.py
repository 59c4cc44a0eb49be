import pytest

from hamsim_compiler import InputError
from hamsim_compiler.frontend.text import decode


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_short_files_of_numbers_are_decoded_rightly(encoding):
    typed = {"1": "1", "0 1\r\n": "0 1\n", "\N{EN DASH}1\xa0X": "-1 X", "# Å\n0 1": "# Å\n0 1"}
    assert {text: decode(text.encode(encoding)) for text in typed} == typed


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251"])
def test_another_code_page_harms_only_the_comment(encoding):
    assert decode("# Гамильтониан\n0.5 XZ".encode(encoding)).split("\n")[1] == "0.5 XZ"


@pytest.mark.parametrize("data", ["0 1".encode("utf-16-le"), "0 1".encode("utf-16")[:-1]])
def test_damaged_utf_16_is_named(data):
    with pytest.raises(InputError, match="UTF-16 that is cut off or lacks its byte-order mark"):
        decode(data)
