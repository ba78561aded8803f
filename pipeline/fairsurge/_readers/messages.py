"""What messages about bad input are made of."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class CellError(ValueError):
    """A cell cannot be read. Whoever knows the table turns `row` into a file and a line."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    lowered = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(word).strip().lower(), lowered, n=1):
        return f"did you mean {lowered[close[0]]}?"
    return f"choose from {listing(lowered.values())}"


def listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:40]) + ", ..." * (len(names) > 40)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unexpected(kind: str, cell: object) -> str:
    hint = "; remove a row of totals" * (str(cell).lower() in ("total", "totals", "sum"))
    return f"expected {kind}, got {shown(cell or None)}{hint}"


def without_cell(message: str) -> str:
    """A reader's message without the cell that it quotes, which could identify a user."""
    message = re.sub(r", got (?!nothing).*?(?=(; remove a row of totals)?$)", "", message)
    message = re.sub(r"cannot read .*(?=; write it as)", "cannot be read", message)
    message = re.sub(r"^.* may mean .*?(?=, or state)", "may be read in two ways", message)
    return re.sub(r"^.* (?=is unlike most rows|fits no order|may have the day)", "", message)


def folded(name: str) -> str:
    """A column's name, without what people spell differently."""
    return re.sub(r"[\s_#-]", "", name).lower()
