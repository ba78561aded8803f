"""Find the study in its storage, and resume it, replace it or refuse it."""

from contextlib import suppress

import optuna
from optuna.exceptions import DuplicatedStudyError
from optuna.storages import BaseStorage
from sqlalchemy import make_url

from fairsurge._errors import SpecError
from fairsurge._spec.sections.design import Design
from fairsurge._study import ownership
from fairsurge._study.compatibility import Identity, differences
from fairsurge._study.files import SUMMARY, StudyFolder, check_version
from fairsurge._study.problem import Problem
from fairsurge._study.trials import recorded

_IDENTITY = "fairsurge"


def open_study(
    problem: Problem,
    identity: Identity,
    storage: BaseStorage,
    folder: StudyFolder,
    overwrite: bool,
) -> optuna.Study:
    """Resume the study, or begin it. Needs the lock named "study"."""
    design = problem.models.design
    where = make_url(design.storage) if design.storage else folder.path  # hides the password
    try:
        study = optuna.load_study(study_name=design.name, storage=storage)
    except KeyError:
        study = None

    if study and (found := study.user_attrs.get(_IDENTITY)):
        check_version(where, found["format_version"])
        if design.storage:
            ownership.recognise_older_folder(study, folder)
        changed = differences(found, identity)
        other_search = found["search"] != identity["search"] or len(recorded(study)) > design.trials
        if not (changed or (overwrite and other_search)):
            if design.storage and len(recorded(study)) < design.trials:
                ownership.join(study, folder)
            return study
        if design.storage and not ownership.is_sole_owner(study, folder):
            difference = f"it differs in {changed}" if changed else "it was searched in another way"
            raise SpecError(
                f"{where}: the study {design.name!r} there is another one ({difference}), and "
                "nothing shows that all its trials are this folder's, so it is left alone, also "
                "with --overwrite. Give design.name another value, or delete that study yourself "
                "with `optuna delete-study`."
            )
        refusal = f"{where}: the study there is of another problem; it differs in {changed}."
    elif study and not _is_blank(study, folder, design):
        raise SpecError(
            f"{where}: the study {design.name!r} was not made by fairsurge, or another folder's "
            "run is just beginning it, so it is left alone. Give design.name another value."
        )
    else:
        refusal = f"{folder.path}: it has the results of another study." * folder.has(SUMMARY)
    if refusal and not overwrite:
        raise SpecError(f"{refusal} Choose another place, or start afresh with --overwrite.")

    with folder.exclusive():
        folder.withdraw_results()
        if study and (not design.storage or _IDENTITY in study.user_attrs):
            optuna.delete_study(study_name=design.name, storage=storage)
            study = None
    study = _begun(study, storage, folder, design)
    study.set_metric_names(problem.objective_names)
    study.set_user_attr(_IDENTITY, identity)
    return study


def _is_blank(study: optuna.Study, folder: StudyFolder, design: Design) -> bool:
    """As a run leaves it that is killed before it signs its study.

    In a shared database such a study is taken up and not deleted, so its directions must fit.
    """
    directions = [direction.name.lower() for direction in study.directions]
    fits = not design.storage or directions == [goal.direction for goal in design.objective]
    is_unsigned = not study.user_attrs or ownership.is_sole_owner(study, folder)
    return fits and is_unsigned and not study.trials


def _begun(
    blank: optuna.Study | None, storage: BaseStorage, folder: StudyFolder, design: Design
) -> optuna.Study:
    """An empty study that is this folder's alone."""
    directions = [goal.direction for goal in design.objective]
    with suppress(DuplicatedStudyError):
        study = blank or optuna.create_study(
            storage=storage, study_name=design.name, directions=directions
        )
        if design.storage:
            ownership.begin(study, folder)
        if not design.storage or ownership.is_sole_owner(study, folder):
            return study
    raise SpecError(
        f"a run with another folder has just begun the study {design.name!r} in the same storage. "
        "Give design.name another value."
    )
