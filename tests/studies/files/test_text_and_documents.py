import pytest

from studies.errors import InputError
from studies.files.documents import read_json, read_toml
from studies.files.text import read_text


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(saved, encoding, mark):
    assert read_text(saved(f"{mark}Zoë\r\n€\rb".encode(encoding)), 100) == "Zoë\n€\nb"


def test_windows_code_page(saved):
    assert read_text(saved("Zoë €\x1a".encode("cp1252")), 100) == "Zoë €"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(90)), "not text"),
        (b"\xff\xfea\x00b", "not text"),
        (b"Zo\xc3\xab,Zo\xeb", "one known encoding"),
        (b"from,to\na\0,b\nb,cd\n", "not text"),
        (b"PK\x03\x04", "workbook"),
        (b"a" * 101, "limit"),
    ],
)
def test_not_text(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(content), 100)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), (".", "folder"), ("a\0", "file name")]
)
def test_not_a_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, 100)


def test_toml(saved):
    text = "[a]\r\nkp =\xa01.5\r\nfile = 'data\\new.csv'\r\nnote = \"one\\ntwo\"\r\n"
    assert read_toml(saved(text.encode("utf-16"))) == {
        "a": {"kp": 1.5, "file": "data\\new.csv", "note": "one\ntwo"}
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kp = 1,5", "line 2.*decimal point"),
        ("model = “linear”", "straight quotes"),
        ('edges = "C:\\Users\\me.csv"', "forward slashes"),
        ('edges = "data\\new.csv"', "a.edges.*forward slashes"),
        ("on = True", "lower case"),
        ("kp = .5", "digit on each side"),
        ("kp = −1", "hyphen"),
        ("A = [1 2; 3 4]", "commas"),
        ("mass = 0.03 kg", "unit"),
        ("model = linear", "quotes"),
        ("kp = 1\nkp = 2", "only once"),
        pytest.param("kp = " + "9" * 5000, "digits", id="decimal"),
        pytest.param("kp = 0x" + "f" * 5000, "digits", id="hexadecimal"),
        pytest.param("x = " + "[" * 100_000, "nested", id="brackets"),
        pytest.param("x = " + "[" * 20 + "]" * 20, "nested", id="closed brackets"),
        pytest.param("x." * 100_000 + "x = 1", "nested", id="dots"),
    ],
)
def test_toml_slips(saved, line, message):
    with pytest.raises(InputError, match=message):
        read_toml(saved(f"[a]\n{line}\n"))


def test_json(saved):
    assert read_json(saved('\ufeff{"a": [1, 2.5, "[[", null]}'), 100) == {"a": [1, 2.5, "[[", None]}
    assert read_json(saved("[" * 16 + "]" * 16), 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[NaN]", "finite"),
        ("[-Infinity]", "finite"),
        ("[1e999]", "finite"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ('{\n"a": ', "line 2"),
        ("[" * 17 + "]" * 17, "nested"),
        pytest.param("9" * 400, "digits", id="integer"),
        pytest.param("[" * 100_000, "nested", id="brackets"),
    ],
)
def test_json_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_json(saved(text), 10**6)
