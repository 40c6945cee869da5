import pytest

from slpcore import InputError, LinearProgram, diet, read, write
from slpcore.formats.stages import read_stages, stages_from_pattern, write_stages

NAMES = ["cap", "make_9", "sell 9", "make_10", "Sål_10"]
LP = LinearProgram([[1] * 5], 1, col_names=NAMES)
STAGES = [0, 0, 0, 1, 1]
TABLE = "column,stage\ncap,9\nmake_9,9\nsell 9,9\nmake_10,10\nSål_10,10\n"
TIME = "TIME  P\nPERIODS  LP\n    cap       R1        ONE\n    make_10   R1        TWO\nENDATA\n"


def stages(folder, content):
    (path := folder / "hints").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_stages(path, LP).tolist()


def labelled(early, late):
    entries = zip(NAMES[::-1], [late] * 2 + [early] * 3, strict=True)
    return "".join(f"{name},{label}\n" for name, label in entries)


SAME = {
    "plain": TABLE,
    "Excel's Unicode text": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "European Excel": ("sep=;\n" + TABLE.replace(",", ";") + ";\n").encode("cp1252"),
    "upper case": TABLE.upper(),
    "other headers": TABLE.replace("column,stage", " Variable Name , Period"),
    "no header": TABLE.partition("\n")[2],
    "a title and comments": "Stages of the plan\n\n" + TABLE + "# that is all\n",
    "spaces": TABLE.replace("sell 9", '"sell 9"').replace(",", "   "),
    "more cells, turned round": "".join(
        f"{at},{','.join(line.split(',')[::-1])},x\n" for at, line in enumerate(TABLE.splitlines())
    ),
    "decimals": labelled("-2.0", "1e1"),
    "numbered labels": labelled("t9", "T10"),
    "dates": labelled("2030-12-31 23:00", "2031-01-01"),
    "words": TABLE.replace(",9", ",May").replace(",10", ",June"),
    "a time file": TIME,
    "a time file in lower case": ("* mine\n" + TIME.lower()).encode("utf-16"),
    "an explicit time file": "TIME\nPERIODS EXPLICIT\n B\n A\nROWS\n R1 A\nCOLUMNS\n"
    + "".join(f" {line.replace(',', ' ')}\n" for line in labelled("B", "A").splitlines())
    + "ENDATA\n",
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(tmp_path, form):
    assert stages(tmp_path, SAME[form]) == STAGES


def test_a_time_file_with_spaces_in_names(tmp_path):
    assert stages(tmp_path, TIME.replace("make_10", "sell 9 ")) == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a;b\nc;d\n", "expected an SMPS time file, or a table"),
        (TABLE.replace("make_9", "mace_9"), "line 3: the model has no column 'mace_9'"),
        (TABLE.partition("\n")[2].replace("cap", "cup"), "no stage is given for column 'cap'"),
        (TABLE.replace("cap,9", "cap"), "line 2: column 'cap' has no stage"),
        (TABLE.replace("cap,9", "cap,9,5"), "line 2: there are more than 2 cells"),
        (TABLE + "cap,10\n", "line 7: column 'cap' is in two stages"),
        (TABLE.replace("cap,9", "cap,n/a"), "'n/a' is not a number"),
        (labelled("01/02/2030", "02/01/2030"), "ambiguous date"),
        (TIME.replace("make_10", "make_11"), "line 4: the model has no column 'make_11'"),
        (TIME.replace("cap   ", "Sål_10"), "line 4: column 'make_10' does not come after"),
        (TIME.replace("ENDATA", ""), "without ENDATA"),
    ],
    ids=range(12),
)
def test_faults_are_named_and_placed(tmp_path, content, message):
    with pytest.raises(InputError, match=f"hints: .*{message}"):
        stages(tmp_path, content)


def test_patterns():
    assert stages_from_pattern(r"[_ ](\d+)$", LP).tolist() == STAGES
    assert stages_from_pattern(r"\d+", LP).tolist() == STAGES
    hours = LP.replace(col_names=["d2h1", "d1h10", "d1h9", "d10h0", "xd1h9"])
    assert stages_from_pattern(r"d(\d+)h(\d+)", hours).tolist() == [2, 1, 0, 3, 0]
    for pattern, message in (("(", "no regular expression"), ("t=", "matches no column.*'cap'")):
        with pytest.raises(InputError, match=message):
            stages_from_pattern(pattern, LP)


def test_written_stages_read_back(tmp_path):
    lp = diet(12)
    write(lp, model := tmp_path / "m.mps")
    assert (read(model, stage_pattern=r"_(\d+)$").stages == lp.stages).all()
    lp = lp.replace(col_names=["=a", "'=a", 'b,"c', " d", "#e", *lp.col_names[5:]])
    write(lp, model)
    write_stages(lp, table := tmp_path / "m.csv")
    assert (read(model, stages=table).stages == lp.stages).all()
    with pytest.raises(InputError, match="not both"):
        read(model, stages=table, stage_pattern="a")
