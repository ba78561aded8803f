"""The words of a log's `class` and `outcome` columns."""

import re
import unicodedata
from collections.abc import Callable, Mapping

import numpy as np

from fairsurge._fit.records.history import MOST_CLASSES, Event, U
from fairsurge._fit.records.record_file import RecordFile
from fairsurge._model.arrays import Array
from fairsurge._readers.columns import EMPTY, Words

UNKNOWN, UNLABELLED, STILL_WAITING = -2, -3, -4
_STRAY_SHARE = 0.01  # more rows with an unknown word than this are no slips, but need a mapping
_CLASSES = {"u": U, "unresponsive": U} | dict.fromkeys((*EMPTY, "r", "responsive"), UNLABELLED)
_OUTCOMES = {"admitted": Event.ADMISSION, "exited": Event.EXIT}
_EXAMPLES = {
    "class": "`classes: {0: [basic], 1: [plus], U: [partner]}`",
    "outcome": "`outcomes: {admitted: [served], exited: [hung up, timeout]}`",
}


def classes(file: RecordFile, words: Words) -> Array:
    """Each row's class. Only if no responsive user has a number may they all be UNLABELLED."""

    def meaning(word: str) -> int:
        number = re.fullmatch(r"([0-9]{1,3})([.,]0*)?", word)
        return (
            int(number[1])
            if number and int(number[1]) < MOST_CLASSES
            else _CLASSES.get(word, UNKNOWN)
        )

    found = _coded(words, file.settings.classes, meaning)
    if (found >= 0).any():
        found[found == UNLABELLED] = UNKNOWN
    return _checked(file, "class", found)


def outcomes(file: RecordFile, words: Words) -> Array:
    """The event with which each row left the waiting queue, or STILL_WAITING."""

    def meaning(word: str) -> int:
        return STILL_WAITING if word in (*EMPTY, "waiting") else _OUTCOMES.get(word, UNKNOWN)

    return _checked(file, "outcome", _coded(words, file.settings.outcomes, meaning))


def _coded(
    words: Words, own: Mapping[str, tuple[str, ...]], meaning: Callable[[str], int]
) -> Array:
    standard = {_plain(word): _plain(name) for name, each in own.items() for word in each}
    plain = map(_plain, words.distinct)
    return np.array([meaning(standard.get(word, word)) for word in plain], np.int8)[words.codes]


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).strip().casefold()


def _checked(file: RecordFile, column: str, found: Array) -> Array:
    if (unknown := found == UNKNOWN).mean() > _STRAY_SHARE and unknown.sum() > 1:
        message = (
            f"has no known meaning, here and in {unknown.sum() - 1:,} more rows; "
            f"list your words under `fit`, as in {_EXAMPLES[column]}"
        )
        raise file.table.error(int(unknown.argmax()), file.columns[column], message)
    return found
