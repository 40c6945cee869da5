import numpy as np
import pytest

from slpcore import InputError, diet
from slpcore.formats.checkpoint import CheckpointFile, fingerprint


@pytest.fixture
def file(tmp_path):
    file = CheckpointFile(tmp_path / "new folder" / "saved", diet(2), "benders")
    assert file.load() is None
    file.save({"file": np.arange(3, dtype=np.int8), "bound": np.array(-np.inf)})
    return file


def test_arrays_come_back(file):
    arrays = file.load()
    assert arrays["file"].tolist() == [0, 1, 2] and arrays["file"].dtype == np.int8
    assert arrays["bound"] == -np.inf


def test_any_changed_or_missing_byte_is_noticed(file):
    content = file.path.read_bytes()
    for at in range(0, len(content), 3):
        for spoilt in (content[:at], content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]):
            file.path.write_bytes(spoilt)
            with pytest.raises(InputError, match=r"damaged|format version"):
                file.load()


def test_another_model_method_or_version_is_refused(file):
    with pytest.raises(InputError, match="another model"):
        CheckpointFile(file.path, diet(3), "benders").load()
    with pytest.raises(InputError, match="method benders, not auto"):
        CheckpointFile(file.path, diet(2), "auto").load()
    file.path.write_bytes(file.path.read_bytes().replace(b"checkpoint 2", b"checkpoint 3"))
    with pytest.raises(InputError, match="version 3"):
        file.load()


def test_every_number_counts_towards_the_fingerprint_and_no_name():
    lp = diet(2)
    changes = {"matrix": 2 * lp.matrix, "cost": 1, "offset": 1, "row_lower": 1, "row_upper": 1e9}
    changes |= {"col_lower": 1, "col_upper": 9, "maximize": True}
    prints = {fingerprint(lp.replace(**{key: value})) for key, value in changes.items()}
    assert len(prints | {fingerprint(lp)}) == len(changes) + 1
    assert fingerprint(lp.replace(col_names=None, stages=None, offset=-0.0)) == fingerprint(lp)


def test_objects_are_never_pickled_and_a_failed_save_keeps_the_old_file(file):
    with pytest.raises(ValueError, match="allow_pickle"):
        file.save({"objects": np.array([{}])})
    assert "bound" in file.load()


def test_a_path_that_cannot_be_written_is_refused_before_the_solve(file):
    with pytest.raises(InputError, match="not a regular file"):
        CheckpointFile(file.path.parent, diet(2), "benders").load()
    with pytest.raises(InputError, match="not a writable folder"):
        CheckpointFile(file.path / "below", diet(2), "benders").load()
