import pytest

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tabular.decoding import detect_encoding
from selfish_herd_mesa.tabular.sources import Sheet

TEXT = "x,y,kind\n1,2,géant\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


def decode_file(path, requested_encoding=None):
    return "".join(Sheet(path, detect_encoding(path, requested_encoding)).iterate_lines())


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_encodings_are_detected_without_a_warning(path, encoding):
    path.write_bytes(TEXT.encode(encoding))
    assert decode_file(path) == TEXT


@pytest.mark.parametrize("padding", [b"", b"\x1a", bytes(500)], ids=["none", "Ctrl-Z", "NUL"])
def test_ascii_is_read_as_utf_8_without_its_padding(path, padding):
    path.write_bytes(b"x,y\n1,2\n" + padding)
    assert detect_encoding(path) == "utf-8"
    assert decode_file(path) == "x,y\n1,2\n"


def test_last_row_of_a_long_file_determines_the_encoding(path):
    text = "1,2,a\n" * 100_000 + "1,2,géant\n"
    path.write_bytes(text.encode())
    assert decode_file(path) == text
    path.write_bytes(text.encode("cp1252"))
    with pytest.warns(UnicodeWarning, match="Windows-1252"):
        assert decode_file(path) == text


def test_cp1252_after_a_utf_8_byte_order_mark_keeps_the_first_header(path):
    path.write_bytes(b"\xef\xbb\xbf" + TEXT.encode("cp1252"))
    with pytest.warns(UnicodeWarning, match="Windows-1252"):
        assert decode_file(path) == TEXT


def test_requested_encoding_must_agree_with_the_byte_order_mark(path):
    path.write_bytes(TEXT.encode("utf-8-sig"))
    assert decode_file(path, "UTF8") == TEXT
    with pytest.raises(FileError, match="marks itself as utf-8, not cp1250"):
        decode_file(path, "cp1250")
