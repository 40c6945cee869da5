import bz2
import gzip
import lzma
import os
import random
import threading

import numpy as np
import pytest

from slpcore import InputError, read
from slpcore.formats import compression, name_index
from slpcore.formats.text import read_text
from tests.formats.models import LP, MPS, SHOP, assert_same, read_as

PACKERS = [gzip.compress, bz2.compress, lzma.compress]
BOTH = pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-be",
    "cp1252",
]


@BOTH
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, text, encoding, end):
    content = text.replace("TABLE", "Tä€le").replace("\n", end).encode(encoding)
    assert_same(read_as(tmp_path, content), SHOP.replace(col_names=["CHAIR", "Tä€le"]))


@BOTH
@pytest.mark.parametrize("size", [9, 10, 33])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, text, size):
    monkeypatch.setattr(compression, "_BLOCK", size)
    text = text.replace(" + 4", "\n + 4").replace("<= 20", "<=\n\n\n\n\n 20").replace("\n", "\r\n")
    assert_same(read_as(tmp_path, text.encode("utf-16")), SHOP)
    with pytest.raises(InputError, match=f"line {text[: text.index('6')].count(chr(10)) + 1}: "):
        read_as(tmp_path, text.replace("6", "6,0"))


def test_the_sense_is_found_in_opening_comments_of_any_length(tmp_path):
    text = "*SENSE:Maximize\n" + "* more\n" * 100_000 + MPS.replace("OBJSENSE\n    MAX\n", "")
    assert read_as(tmp_path, text).maximize


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_known_by_content(tmp_path, pack):
    packed = pack(LP[:50].encode()) + pack(LP[50:].encode())
    assert_same(read_as(tmp_path, packed), SHOP)
    with pytest.raises(InputError, match="truncated"):
        read_as(tmp_path, packed[:-12])
    with pytest.raises(InputError, match="damaged"):
        read_as(tmp_path, packed[:30] + b"\xff" * 8 + packed[38:])


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_size_limit_counts_unpacked_bytes(tmp_path, pack):
    assert_same(read_as(tmp_path, pack(MPS.encode()), size_limit=len(MPS)), SHOP)
    with pytest.raises(InputError, match=r"over the size limit of 100 bytes.*--size-limit"):
        read_as(tmp_path, pack(MPS.encode()), size_limit=100)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_huge_file_is_refused_from_its_start(tmp_path, pack):
    with pytest.raises(InputError, match=r"would unpack to about .* GB, over the size limit of 4"):
        read_as(tmp_path, pack(b" " * 2**22) * 2500)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b" \r\n", "the file is empty"),
        (b"* to do\n", "empty, apart from comments"),
        (b"PK\x03\x04....", "zip archive"),
        (bytes(100), "binary"),
        (b"NAME\nROWS\n\0\0\0", "line 3: a zero byte"),
        (MPS.encode("utf-16")[:-1], "UTF-16"),
        (b"\n<html>\x1b[2J", r"line 2: '<html>\\x1b\[2J' starts neither"),
        (b"* slpcore encoding 2: new\n" + MPS.encode(), "newer slpcore"),
    ],
    ids=range(9),
)
def test_files_that_hold_no_model(tmp_path, content, message):
    with pytest.raises(InputError, match=f"model: .*{message}"):
        read_as(tmp_path, content)


def test_paths_that_are_no_files(tmp_path):
    for path, message in ((tmp_path / "no", "No such file"), (tmp_path, "directory"), (3, "path")):
        with pytest.raises(InputError, match=message):
            read(path)


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(MPS.encode())]).start()
    assert_same(read(pipe), SHOP)


def test_read_text(tmp_path):
    (path := tmp_path / "a.yaml").write_bytes("é: 1\r\nb: 2".encode("utf-16"))
    assert read_text(path) == "é: 1\nb: 2\n"


@BOTH
def test_a_damaged_file_gives_a_model_or_an_input_error(tmp_path, text):
    chance, refused = random.Random(1), 0
    words = [*text.split(), *"\n\n\n :*$-+=>[(.ÿ", "1e999", "'MARKER'", ""]
    for _ in range(400):
        damaged = text
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(damaged))
            damaged = damaged[:at] + chance.choice(words) + damaged[at + chance.randrange(12) :]
        try:
            read_as(tmp_path, damaged, relax=True)
        except InputError:
            refused += 1
    assert 200 < refused < 400


@pytest.mark.parametrize("collide", [False, True])
def test_the_name_index_agrees_with_a_dict(monkeypatch, collide):
    if collide:
        monkeypatch.setattr(name_index, "name_hashes", lambda names: np.full(len(names), 2**64 - 1))
    chance, index, expected = random.Random(2), name_index.NameIndex(), {}
    for longest in (2, 7, 20, 3, 9):
        names = [bytes(chance.choices(b"ab", k=chance.randint(1, longest))) for _ in range(150)]
        array = np.array(names, f"S{longest // 8 * 8 + 8}")
        assert index.find(array).tolist() == [expected.get(name, -1) for name in names]
        assert index.add(array).tolist() == [expected.setdefault(n, len(expected)) for n in names]
    assert index.names.tolist() == list(expected)
