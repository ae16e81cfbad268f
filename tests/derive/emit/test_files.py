from pathlib import Path

import pytest

import tapsmith as ts
from derive.emit.files import write_derived

OURS = "/* f: a filter. Emitted by tapsmith. */\n"


def test_only_our_own_files_are_replaced(tmp_path):
    new, old = tmp_path / "new.c", tmp_path / "old.c"
    for text in OURS, "":
        old.write_text(text)
        assert write_derived({old: OURS + "int a;"}) == [old]
    theirs = "int b;\n" * 400 + OURS
    old.write_text(theirs)
    with pytest.raises(ts.InputError, match=r"old\.c, which tapsmith did not write"):
        write_derived({new: OURS, old: OURS})
    assert (old.read_text(), new.exists()) == (theirs, False)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_spared_under_any_name(tmp_path, link):
    (source := tmp_path / "in.alg").write_text(OURS)
    link(other := tmp_path / "out.alg", source)
    with pytest.raises(ts.InputError, match="an input"):
        write_derived({other: OURS}, inputs=["a1", source])
