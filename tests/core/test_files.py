import os

import pytest

from bad._core.files import atomic


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    target = tmp_path / "scores.csv"
    target.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert target.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [target]


def test_a_new_file_has_its_suffix_its_folder_and_the_usual_permissions(tmp_path):
    (tmp_path / "plain").write_text("")
    target = tmp_path / "new" / "figure.png"
    with atomic(target) as temporary:
        assert temporary.suffix == ".png"
        temporary.write_text("whole")
        assert not target.exists()
    assert target.read_text() == "whole"
    assert target.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(os.name == "nt", reason="POSIX links and permissions")
def test_a_link_and_chosen_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("earlier")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic(link) as temporary:
        temporary.write_text("later")
    assert link.is_symlink() and real.read_text() == "later" and real.stat().st_mode & 0o777 == 0o640


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="folder"), atomic(tmp_path):
        pass
