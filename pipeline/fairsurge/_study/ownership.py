"""Whose a study in a shared database is. A folder deletes only what it can prove to be its own.

Each folder that begins a study or adds to it leaves a claim in the study. The claim has a random
key, which the folder keeps, and the folder's place, since a copy of the folder has the key too.
"""

import hashlib
import socket
import uuid
from pathlib import Path
from typing import TypedDict

import optuna

from fairsurge._storage.atomic import write_atomically
from fairsurge._study.files import KEY, StudyFolder
from fairsurge._study.trials import recorded

_CLAIM = "fairsurge:folder:"  # one attribute for each, so that no claim overwrites another


class Claim(TypedDict):
    key: str
    host: str
    path: str


def begin(study: optuna.Study, folder: StudyFolder) -> None:
    """Claim a study whose trials so far, if any, are the folder's."""
    if not (key := _key(folder.path)):
        write_atomically(folder.path / KEY, f"{(key := uuid.uuid4().hex)}\n".encode())
    _add(study, Claim(key=key, host=socket.gethostname(), path=str(folder.path.resolve())))


def join(study: optuna.Study, folder: StudyFolder) -> None:
    """Claim a share in a study that the folder is about to add to."""
    if not _claims(study):  # an earlier release began it, for a folder that we don't know
        _add(study, Claim(key="unknown", host="", path=""))
    begin(study, folder)


def recognise_older_folder(study: optuna.Study, folder: StudyFolder) -> None:
    """Earlier releases left no claims. Their folder's proof is that it holds all the trials."""
    if _claims(study) or folder.has(KEY):
        return
    stored, trials = folder.stored_trials(), recorded(study)
    # This release can also have copied them by merely reading the study. It records a backend.
    if stored is None or "backend" in stored.attrs:
        return
    levers = stored.attrs["levers"].split()
    designs = stored[levers].to_dataframe().to_dict("records")
    values = stored["objective_value"].values.tolist()
    is_same_designs = designs == [trial.params for trial in trials]
    if is_same_designs and all(x.values in (None, y) for x, y in zip(trials, values, strict=True)):
        begin(study, folder)


def is_sole_owner(study: optuna.Study, folder: StudyFolder) -> bool:
    claims = _claims(study)
    has_foreign_trials = len(recorded(study)) < len(study.get_trials(deepcopy=False))
    return bool(claims) and not has_foreign_trials and all(_is_of(folder, x) for x in claims)


def _is_of(folder: StudyFolder, claim: Claim) -> bool:
    """Whether the folder made the claim, where it is now or before it was moved."""
    place, key = Path(claim["path"]), claim["key"]
    was_moved = claim["host"] == socket.gethostname() and _key(place) != key
    return _key(folder.path) == key and (place == folder.path.resolve() or was_moved)


def _claims(study: optuna.Study) -> list[Claim]:
    return [claim for name, claim in study.user_attrs.items() if name.startswith(_CLAIM)]


def _add(study: optuna.Study, claim: Claim) -> None:
    name = hashlib.sha256(f"{claim['key']} {claim['path']!r}".encode()).hexdigest()[:16]
    study.set_user_attr(_CLAIM + name, claim)


def _key(folder: Path) -> str:
    try:
        return (folder / KEY).read_text(errors="replace").strip()
    except (FileNotFoundError, NotADirectoryError):
        return ""
