import pytest

from fmuvehicle.description.errors import InputError, InputWarning
from fmuvehicle.description.text import read_text

TEXT = 'name = "Müller’s car"  # 5° €\nmass = 1200\n'


@pytest.fixture
def read(tmp_path):
    def read(content, limit=1000):
        (tmp_path / "file.txt").write_bytes(content)
        return read_text(tmp_path / "file.txt", limit)

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_way_to_save_gives_the_same_text(read, encoding, line_end):
    assert read(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_legacy_bytes_in_utf_8_spoil_nothing_else(read):
    assert read("ü ".encode("utf-8-sig") + b"\xb0 \x81") == "ü ° \x81"


def test_the_limit_is_exact(read):
    assert read(b"12345", limit=5) == "12345"
    with pytest.raises(InputError, match="limit of 5 bytes"):
        read(b"123456", limit=5)


@pytest.mark.parametrize(
    ("content", "message"), [(b"a = 1\nb\x00\x01 = 2 and more", "line 2: holds binary"), (b"\xff\xfea\x00b", "UTF-16")]
)
def test_what_is_not_text_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("name", "message"), [("gone.txt", "no such file"), (".", "not a file"), ("a\0", "no such")])
def test_what_is_not_a_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, 1000)


@pytest.mark.parametrize(("word", "encoding"), [("подвеска", "cp1251"), ("悬架", "gbk"), ("현가장치", "cp949")])
def test_another_script_keeps_its_numbers_and_gets_a_warning(read, word, encoding):
    with pytest.warns(InputWarning, match="file.txt: line 2: is in an unknown code page"):
        text = read(f"x\r\n{word};1,5".encode(encoding))
    assert text.endswith(";1,5")


@pytest.mark.filterwarnings("error")
def test_western_accents_get_no_warning(read):
    assert read("Größe créée à 20 °C".encode("cp1252")) == "Größe créée à 20 °C"
