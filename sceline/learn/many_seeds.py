"""Builds a library: a model of each seed of a file, several at once."""

import hashlib
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from .._errors import ScelineError
from .._frozen import Frozen, as_dict, replace
from .._notes import Notes, RunNote
from .._output import open_output
from .._types import StrPath
from .._version import __version__
from ..formats.contents import refuse_replacing_data
from ..formats.profiles.finding import file_with_profiles
from ..formats.profiles.profile_library import StoredProfile, stored_profiles
from ..formats.seeds.seed import parse_seed, stockholm_entries
from ..formats.spool import Spool
from ..formats.text import label_of, open_input, read_text, readable, split_suffix, whole_entries
from ..model.file import write_model
from ..parallel.cancellation import Cancellation
from ..parallel.dispatch import run_job
from .builder import Build
from .journal import Journal
from .request import Request

_FEATURE = r"(?m)^[ \t]*#=GF[ \t]+{}[ \t]+(\S+)"
_PROFILES_IN_MEMORY = 16 << 20  # bytes


class SeedTask(Frozen):
    """One seed, still as text, and the profile that it is to keep."""

    name: str
    text: str
    profile: StoredProfile | None
    source: str  # a digest of all that decides its model


class SeedOutcome(Frozen):
    """The outcome of a SeedTask: a model file and its notes, or no file and the error."""

    name: str
    source: str
    model_file: bytes
    notes: Notes
    error: str = ""


class SeedBuilder:
    """The `parallel.jobs.Job` whose items are SeedTasks. Each takes one thread."""

    def __init__(self, request: Request, path: str) -> None:
        self._request, self._path, self._cancellation = request, path, Cancellation()

    def __reduce__(self) -> tuple[object, ...]:
        return SeedBuilder, (self._request, self._path)

    def cancel(self) -> None:
        self._cancellation.cancel()

    def do(self, task: SeedTask) -> SeedOutcome:
        notes = Notes()
        try:
            return SeedOutcome(task.name, task.source, self._model_file(task, notes), notes)
        except ScelineError as error:
            cause = str(error)
        except MemoryError:
            cause = "out of memory"
        return SeedOutcome(task.name, task.source, model_file=b"", notes=Notes(), error=cause)

    def _model_file(self, task: SeedTask, notes: Notes) -> bytes:
        request = replace(self._request, cpu=1)
        build = self._cancellation.watched(Build(request, notes))
        profile = task.profile.load() if task.profile else None
        alphabet = request.alphabet or (profile.alphabet if profile else None)
        seed = parse_seed(task.text, self._path, alphabet, hand=request.hand, format=request.informat, notes=notes)
        model = build.run(replace(seed, name=task.name), profile)
        stream = io.BytesIO()
        write_model(model, stream, source=task.source)
        return stream.getvalue()


class Tally(Frozen):
    """What became of a file's seeds."""

    seeds: int
    reused: int  # from an earlier run
    failed: list[str]  # their names


def build_library(
    library: StrPath,
    seeds: StrPath,
    request: Request,
    notes: Notes,
    client: Any = None,
    show: Callable[[str], None] = lambda text: None,
) -> Tally:
    """Write the models in the order of their seeds. A seed that fails is left out, with a note of the cause.

    `show` is given a line on the progress. Whatever an earlier run built of the same seed and options is reused.
    """
    _check(request, seeds)
    refuse_replacing_data(library)
    journal, sources, failed, is_done = Journal(library), list[str](), list[str](), False
    started, reused = set[str](), 0

    def tasks() -> Iterator[SeedTask]:
        nonlocal reused
        for task in _seed_tasks(seeds, request, notes):
            sources.append(task.source)
            if task.source in journal or task.source in started:
                reused += task.source not in started
            elif request.hmm is not None and not task.profile:
                fail(task.name, f"{label_of(request.hmm)} has no profile with its accession or name")
            else:
                started.add(task.source)
                yield task

    def fail(name: str, cause: str) -> None:
        failed.append(name)
        notes.remark(RunNote.SEED_NOT_BUILT, f"{name} was not built: {cause}")

    try:
        job = SeedBuilder(request, os.fspath(seeds))
        with closing(run_job(job, tasks(), request.cpu, client, in_order=False)) as outcomes:
            for count, outcome in enumerate(outcomes, 1):
                if outcome.error:
                    fail(outcome.name, outcome.error)
                else:
                    journal.add(outcome.source, outcome.model_file)
                    notes.merge_about(outcome.name, outcome.notes)
                show(f"built {count + reused:,} models, the last {outcome.name}")
        if not (finished := [source for source in sources if source in journal]):
            raise ScelineError(
                f"no seed of {label_of(seeds)} could be built" if sources else f"{label_of(seeds)} is empty"
            )
        with open_output(library) as stream:
            for source in finished:
                journal.copy(source, stream)
        is_done = True
    finally:
        journal.close(is_done)
    return Tally(len(sources), reused, failed)


def _check(request: Request, seeds: StrPath) -> None:
    single = {
        "-n": request.name,
        "--select": request.select,
        "--refine": request.refine,
        "--potts": request.paper.potts,
    }
    for option, value in single.items():
        if value is not None:
            raise ScelineError(f"{option} is for one seed, and so cannot go with --all")
    if seeds == request.hmm == "-":
        raise ScelineError("only one input can be standard input")


def _seed_tasks(path: StrPath, request: Request, notes: Notes) -> Iterator[SeedTask]:
    stem = "_".join(split_suffix("seed" if path == "-" else readable(os.path.basename(path)))[0].split())
    deciding = as_dict(request) | {"cpu": None, "hmm": None, "alphabet": request.alphabet and request.alphabet.name}
    parts = whole_entries(read_text(path, notes))
    texts = (text for part in parts for text in stockholm_entries(part) if text.strip())
    with closing(Spool("the profiles", "build the library in parts", _PROFILES_IN_MEMORY)) as profiles:
        places = {} if request.hmm is None else _indexed(request.hmm, profiles)
        for number, text in enumerate(texts, 1):
            name, accession = (
                found[1] if (found := re.search(_FEATURE.format(tag), text)) else "" for tag in ("ID", "AC")
            )
            place = places.get(("accession", accession.partition(".")[0]), places.get(("name", name)))
            profile, name = None if place is None else profiles[place], name or accession or f"{stem}_{number}"
            made_of = (
                repr((__version__, deciding, name)).encode(),
                text.strip().encode(),
                profile.data if profile else b"",
            )
            yield SeedTask(name, text, profile, hashlib.sha256(b"\0".join(made_of)).hexdigest())


def _indexed(path: StrPath, profiles: Spool) -> dict[tuple[str, str], int]:
    """Fill the spool, and say where the first profile of each name, and of each accession without its version, is."""
    places: dict[tuple[str, str], int] = {}
    with open_input(file_with_profiles(path)) as source:
        for stored in stored_profiles(source, label_of(path)):
            places.setdefault(("name", stored.about["name"]), len(profiles))
            if accession := stored.about["accession"].partition(".")[0]:
                places.setdefault(("accession", accession), len(profiles))
            profiles.append(stored, len(stored.data))
    return places
