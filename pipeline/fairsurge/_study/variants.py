"""One design under another load, price or scenario. Its α must remain the same curve."""

import numpy as np

from fairsurge._spec import Spec, with_model
from fairsurge._spec.build import build
from fairsurge._spec.sections.families import Changes
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.levers import Columns


def with_alpha_settled(spec: Spec, columns: Columns) -> tuple[Spec, Columns]:
    """The same designs, with an α that is given by its fixed points given by its coefficients.

    That form depends on the demand and the price, so it would be fitted anew to every variant.
    """
    if spec.model.alpha.fixed_points is None:
        return spec, columns
    m, valid = build(spec, columns)
    rows = np.full((len(spec.model.alpha.fixed_points), len(valid)), np.nan)
    rows[:, valid] = m.alpha.terms[: len(rows), 0]
    settled = with_model(spec, {"alpha": {"coefficients": np.nan_to_num(rows[:, 0])}})
    others = {key: x for key, x in columns.items() if not key.startswith("alpha.")}
    return settled, others | {f"alpha.coefficients[{k}]": row for k, row in enumerate(rows)}


def compared(models: StudyModels, changes: Changes) -> Spec:
    """The baseline, with these changes."""
    spec = models.own
    for step in (models.design.baseline, changes):
        if step and not any(key.startswith("alpha") for key in step):
            spec, _ = with_alpha_settled(spec, {})
        spec = with_model(spec, step)
    return spec
