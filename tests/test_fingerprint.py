"""What changes the code's fingerprint, and what does not."""

import ast
from pathlib import Path

import pytest

import fairsurge
from fairsurge import _fingerprint

SOURCE = '''"""A module."""

MARK = "# no comment"


def double(x):
    """Twice x."""
    return 2 * x  # why
'''


def fingerprint(folder, source):
    (folder / "part/deeper").mkdir(parents=True)
    (folder / "part/deeper/module.py").write_bytes(source.encode())
    return _fingerprint.of_source(("part",), folder)


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("# why", "# it's why not", False),
        ("A module.", 'Another "module".\n\nWith more.', False),
        ('    """Twice x."""\n', "    # A remark.\n\n", False),
        ("\n", "\r\n", False),
        ("2 * x", "3 * x", True),
        ("# no comment", "# still none", True),
    ],
)
def test_only_code_counts(tmp_path, old, new, changes):
    edited = fingerprint(tmp_path / "edited", SOURCE.replace(old, new))
    assert (edited != fingerprint(tmp_path / "original", SOURCE)) == changes


def test_a_part_that_has_moved_is_not_overlooked(tmp_path):
    with pytest.raises(FileNotFoundError):
        _fingerprint.of_source(("gone",), tmp_path)


def test_no_code_of_the_package_is_taken_for_a_comment():
    def statements(source):
        tree = ast.parse(source)
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                node.body = node.body[ast.get_docstring(node) is not None :]
        return "".join(ast.unparse(tree).split()).replace("\\n", "")

    for file in _fingerprint.files(_fingerprint.COMPILED, Path(fairsurge.__file__).parent):
        source = file.read_text(encoding="utf-8")
        assert statements(_fingerprint._code(source)[2:]) == statements(source), file
