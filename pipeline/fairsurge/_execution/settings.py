"""The cluster file. It says where work runs, and is never part of a spec or its hash."""

import os
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from fairsurge._errors import SpecError
from fairsurge._execution import batch_systems, gpus
from fairsurge._execution.local import ONE_CORE
from fairsurge._execution.machine import available_cores
from fairsurge._paths import PathArgument, local_path
from fairsurge._readers import yaml_file
from fairsurge._readers.places import Place, Places
from fairsurge._spec.sections.base import Count, Positive, Refusal, Section, Whole, choice, shown
from fairsurge._spec.sections.problems import problems

VARIABLE = "FAIRSURGE_CLUSTER"
BATCH_SYSTEMS = tuple(batch_systems.BY_KIND)
_MEMORY = r"(?i)([1-9]\d*) ?([MG])i?B?"


def _text(pattern: str, wanted: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str | int) or not re.fullmatch(pattern, str(value)):
            raise ValueError(f"expected {wanted}, got {shown(value)}")
        return str(value)

    return check


def _walltime(value: Any) -> str:
    """As hours, minutes and seconds, the one form that means the same to every batch system."""
    # 1:30 is left out, since SLURM reads it as 90 seconds and most people as 90 minutes.
    pattern = r"\d+|\d+:\d\d:\d\d|\d+-\d+(:\d\d){0,2}"
    text = _text(pattern, "a time as HH:MM:SS, as DAYS-HH:MM:SS or in minutes")(value)
    days, _, clock = (f"0:{text}" if text.isdecimal() else text).rpartition("-")
    hours, minutes, seconds = map(int, [*clock.split(":"), "0", "0"][:3])
    total = ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
    return f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"


# These go into a script's header, where no quoting works the same in all batch systems.
Name = Annotated[str, BeforeValidator(_text(r"[\w.,:@+/=-]+", "a name without spaces or quotes"))]
Line = Annotated[str, BeforeValidator(_text(r"[^\r\n\0]+", "one line of text"))]
Memory = Annotated[str, BeforeValidator(_text(_MEMORY, "a size such as 2GB or 1500MB"))]
Walltime = Annotated[str, BeforeValidator(_walltime)]


class Cluster(Section):
    kind: Annotated[str, BeforeValidator(choice(("local", "scheduler", *BATCH_SYSTEMS)))] = "local"
    wait: Positive | None = None
    workers: Count | None = None  # local
    address: Line | None = None  # scheduler
    jobs: Count = 1  # from here on: batch systems
    resubmissions: Annotated[Whole, Field(ge=0)] = 3
    cores: Count = 1
    memory_per_core: Memory = "2GB"
    walltime: Walltime = "01:00:00"
    queue: Name | None = None
    account: Name | None = None
    interface: Name | None = None
    worker_interface: Name | None = None
    logs: Line = "fairsurge-logs"
    directives: tuple[Line, ...] = ()
    setup: tuple[Line, ...] = ()
    _places: Places = PrivateAttr(default_factory=Places)

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> "Cluster":
        for key in sorted(self.model_fields_set - {"kind", "wait"}):
            kinds = {"workers": ("local",), "address": ("scheduler",)}.get(key, BATCH_SYSTEMS)
            if self.kind not in kinds:
                raise Refusal((key,), f"needs `kind: {' | '.join(kinds)}`, not {self.kind}")
        if self.kind == "scheduler" and not self.address:
            raise Refusal(("address",), "missing; a scheduler needs one, such as tls://head:8786")
        if self.worker_interface and not self.interface:
            raise Refusal(("worker_interface",), "needs `interface` too, that of this machine")
        return self

    def place_of(self, key: str) -> str:
        """The file, the line and the key, to begin a message with."""
        return self._places.describe((key,), "")

    def prologue(self) -> list[str]:
        """The shell lines that a job begins with. `setup` may override what this process has."""
        passed_on = {name: os.environ.get(name) for name in ("FAIRSURGE_KERNEL", "FAIRSURGE_CACHE")}
        if cache := passed_on["FAIRSURGE_CACHE"]:  # a job may start in another folder
            passed_on["FAIRSURGE_CACHE"] = str(local_path(cache))
        return [*_exports(passed_on), *self.setup, *_exports(ONE_CORE)]

    @property
    def patience(self) -> float:
        """Seconds without any worker before we give up. Jobs may have to queue."""
        return self.wait or (3600 if self.kind in BATCH_SYSTEMS else 120)

    @property
    def worker_count(self) -> int | None:
        """None for a running scheduler, whose size is not ours to decide."""
        if self.kind in BATCH_SYSTEMS:
            return self.jobs * self.cores
        if self.kind == "scheduler":
            return None
        cores = available_cores()
        return self.workers or min(len(gpus.usable()) or cores, cores)

    @property
    def megabytes(self) -> int:
        ((amount, unit),) = re.findall(_MEMORY, self.memory_per_core)
        return int(amount) * (1024 if unit in "Gg" else 1)


def _exports(variables: Mapping[str, str | None]) -> list[str]:
    return [f"export {name}={shlex.quote(value)}" for name, value in variables.items() if value]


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
        cluster = Cluster.model_validate(data)
    except ValidationError as error:
        raise SpecError("\n".join(places.describe(*found) for found in problems(error))) from None
    cluster._places = places
    return cluster


def chosen_cluster(
    file: PathArgument | None, workers: int | None, client: object = None
) -> Cluster | None:
    """As `named_cluster`, for the arguments of a public function."""
    if sum(each is not None for each in (file, workers, client)) > 1:
        raise SpecError("give only one of `client`, `workers` and `cluster`")
    if workers is not None and (type(workers) is not int or workers < 1):
        raise SpecError(f"workers: expected a whole number of at least 1, got {shown(workers)}")
    return named_cluster(
        None if file is None else str(local_path(file, keep_relative=True)), workers
    )
