import io
import json
import zipfile

import numpy as np
import pytest

import bad
from bad._core import storage

STATE = {
    "names": [1, "1", ("a", 2), np.int64(3), np.str_("x"), None, True, 2**80, "caf\udce9"],
    "floats": [0.1, float("inf"), np.float32(0.1), np.float64(1 / 3)],
    ("device", 7): {"array": {"tuple": []}},  # keys that look like the format's own tags
    "day": np.datetime64("2024-01-01"),
}


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "model.bad"
    storage.write(path, "Kind", {"values": np.arange(50.0)})
    return path


def replace_entry(path, name, data):
    with zipfile.ZipFile(path) as archive:
        entries = {entry: archive.read(entry) for entry in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for entry, content in (entries | {name: data}).items():
            archive.writestr(entry, content)


def test_values_keep_their_types(tmp_path):
    storage.write(tmp_path / "a", "Kind", STATE)
    assert repr(storage.read(tmp_path / "a")) == repr(("Kind", STATE))


@pytest.mark.parametrize(
    "array",
    [np.eye(3, dtype=np.float32)[:, ::2], np.empty((0, 4), np.uint64), np.array([("a", 1), "b"], object)],
)
def test_arrays_keep_their_shape_and_type(tmp_path, array):
    storage.write(tmp_path / "a", "Kind", {"array": array})
    back = storage.read(tmp_path / "a")[1]["array"]
    assert (back.dtype, back.shape, back.tolist()) == (array.dtype, array.shape, array.tolist())
    assert back.flags.writeable


def test_what_cannot_be_saved_is_named_and_the_earlier_file_stays(saved):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="Cannot save .* a set"):
        storage.write(saved, "Kind", {"name": {1}})
    assert saved.read_bytes() == before


def test_a_file_cut_anywhere_is_called_damaged(saved):
    whole = saved.read_bytes()
    for length in range(0, len(whole), 7):
        saved.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="damaged or incomplete"):
            storage.read(saved)


def test_a_changed_byte_never_changes_the_model_in_silence(saved):
    whole, refused = saved.read_bytes(), 0
    for place in range(len(whole)):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            kind, state = storage.read(saved)
        except ValueError:
            refused += 1
        else:
            assert kind == "Kind" and state["values"].tolist() == list(range(50))
    assert refused > len(whole) / 2


def test_foreign_and_missing_files_are_told_apart(tmp_path):
    (tmp_path / "a.csv").write_text("time,value\n1,2\n")
    np.savez(tmp_path / "a.npz", values=[1])
    for name in ("a.csv", "a.npz"):
        with pytest.raises(ValueError, match="not a model saved by this package"):
            bad.load(tmp_path / name)
    with pytest.raises(ValueError, match="no saved model"):
        bad.load(tmp_path / "absent")


def test_a_newer_file_asks_for_an_upgrade(saved):
    replace_entry(saved, "model.json", json.dumps({"format": storage.FORMAT, "version": storage.VERSION + 1}))
    with pytest.raises(ValueError, match=f"version {storage.VERSION + 1}.*Upgrade"):
        bad.load(saved)


def test_a_pickled_array_is_not_opened(saved):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}], object), allow_pickle=True)
    replace_entry(saved, "arrays/0.npy", buffer.getvalue())
    with pytest.raises(ValueError, match="damaged"):
        storage.read(saved)


def test_a_file_chooses_only_among_known_kinds_and_must_be_complete(saved):
    with pytest.raises(ValueError, match="holds a 'Kind'"):
        bad.load(saved)
    storage.write(saved, "BAD", {"params": {}})
    with pytest.raises(ValueError, match="damaged"):
        bad.load(saved)
