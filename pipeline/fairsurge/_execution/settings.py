"""The cluster file. It says where work runs, and is never part of a spec or its hash."""

import os
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError, model_validator

from fairsurge._errors import SpecError
from fairsurge._execution.machine import available_cores
from fairsurge._paths import local_path
from fairsurge._readers import yaml_file
from fairsurge._readers.places import Place, Places
from fairsurge._spec.sections.base import Count, Positive, Refusal, Section, choice, shown
from fairsurge._spec.sections.problems import problems

VARIABLE = "FAIRSURGE_CLUSTER"
BATCH_SYSTEMS = ("slurm", "pbs", "sge")
_MEMORY = r"(?i)([1-9]\d*) ?([MG])i?B?"


def _text(pattern: str, wanted: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str | int) or not re.fullmatch(pattern, str(value)):
            raise ValueError(f"expected {wanted}, got {shown(value)}")
        return str(value)

    return check


# These go into a script's header, where no quoting works the same in all batch systems.
Name = Annotated[str, BeforeValidator(_text(r"[\w.,:@+/=-]+", "a name without spaces or quotes"))]
Line = Annotated[str, BeforeValidator(_text(r"[^\r\n\0]+", "one line of text"))]
Memory = Annotated[str, BeforeValidator(_text(_MEMORY, "a size such as 2GB or 1500MB"))]
Walltime = Annotated[str, BeforeValidator(_text(r"(\d+-)?\d+:\d\d:\d\d", "a time as HH:MM:SS"))]


class Cluster(Section):
    kind: Annotated[str, BeforeValidator(choice(("local", "scheduler", *BATCH_SYSTEMS)))] = "local"
    wait: Positive | None = None
    workers: Count | None = None  # local
    address: Line | None = None  # scheduler
    jobs: Count = 1  # from here on: batch systems
    cores: Count = 1
    memory_per_core: Memory = "2GB"
    walltime: Walltime = "01:00:00"
    queue: Name | None = None
    account: Name | None = None
    interface: Name | None = None
    logs: Line = "fairsurge-logs"
    directives: tuple[Line, ...] = ()
    setup: tuple[Line, ...] = ()

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> "Cluster":
        for key in sorted(self.model_fields_set - {"kind", "wait"}):
            kinds = {"workers": ("local",), "address": ("scheduler",)}.get(key, BATCH_SYSTEMS)
            if self.kind not in kinds:
                raise Refusal((key,), f"needs `kind: {' | '.join(kinds)}`, not {self.kind}")
        if self.kind == "scheduler" and not self.address:
            raise Refusal(("address",), "missing; a scheduler needs one, such as tls://head:8786")
        return self

    @property
    def patience(self) -> float:
        """Seconds without any worker before we give up. Jobs may have to queue."""
        return self.wait or (3600 if self.kind in BATCH_SYSTEMS else 120)

    @property
    def worker_count(self) -> int | None:
        """None for a running scheduler, whose size is not ours to decide."""
        if self.kind in BATCH_SYSTEMS:
            return self.jobs * self.cores
        return None if self.kind == "scheduler" else self.workers or available_cores()

    @property
    def megabytes(self) -> int:
        ((amount, unit),) = re.findall(_MEMORY, self.memory_per_core)
        return int(amount) * (1024 if unit in "Gg" else 1)


def load_cluster(
    file: str | None = None, workers: int | None = None, address: str | None = None
) -> Cluster:
    """As `named_cluster`, but a worker on each core of this machine if none is named."""
    return named_cluster(file, workers, address) or Cluster()


def named_cluster(
    file: str | None = None, workers: int | None = None, address: str | None = None
) -> Cluster | None:
    """The cluster that the flags describe, or else the environment variable, if either does."""
    data: object
    if workers is not None or address is not None:
        data = {"workers": workers, "address": address, "kind": address and "scheduler"}
        places = Places({(): Place("command line")})
    elif name := file or os.environ.get(VARIABLE):
        data, places = yaml_file.read(local_path(name, keep_relative=True))
    else:
        return None
    try:
        return Cluster.model_validate(data)
    except ValidationError as error:
        raise SpecError("\n".join(places.describe(*found) for found in problems(error))) from None
