"""What changes the code's fingerprint, and what does not."""

import io
import tokenize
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


def test_it_drops_what_pythons_tokenizer_calls_comments_and_docstrings():
    files = _fingerprint.files(_fingerprint.SWEEP, Path(fairsurge.__file__).parent)
    for source in (file.read_text(encoding="utf-8") for file in files):
        tokens = tokenize.generate_tokens(io.StringIO(source).readline)
        code = [x.string for x in tokens if x.type != tokenize.COMMENT and not is_docstring(x)]
        assert "".join(_fingerprint._code(source).split()) == ":" + "".join("".join(code).split())


def is_docstring(token):
    return token.type == tokenize.STRING and token.line.lstrip().startswith('"""')
