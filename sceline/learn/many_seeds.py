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
from ..parallel.job_bases import PickledAsArguments
from .builder import Build
from .journal import Journal
from .request import Request

_GF_LINE = r"(?m)^[ \t]*#=GF[ \t]+{tag}[ \t]+(\S+)"
_MAX_PROFILE_BYTES_IN_MEMORY = 16 << 20


class SeedTask(Frozen):
    """One seed to build, still as text, and with `--hmm` the profile that its model is to keep."""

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


class SeedBuilder(PickledAsArguments):
    """Builds the model of each SeedTask, on one thread. It is a `parallel.jobs.Job`, so a cluster can run it too."""

    def __init__(self, request: Request, path: str) -> None:
        self._request = request
        self._path = path
        self._cancellation = Cancellation()

    def cancel(self) -> None:
        self._cancellation.cancel()

    def do(self, task: SeedTask) -> SeedOutcome:
        notes = Notes()
        try:
            return SeedOutcome(task.name, task.source, self._build_model_file(task, notes), notes)
        except ScelineError as error:
            cause = str(error)
        except MemoryError:
            cause = "out of memory"
        return SeedOutcome(task.name, task.source, model_file=b"", notes=Notes(), error=cause)

    def _build_model_file(self, task: SeedTask, notes: Notes) -> bytes:
        request = replace(self._request, cpu=1)
        build = self._cancellation.register(Build(request, notes))
        profile = task.profile.load() if task.profile else None
        alphabet = request.alphabet or (profile.alphabet if profile else None)
        seed = parse_seed(task.text, self._path, alphabet, hand=request.hand, format=request.informat, notes=notes)
        model = build.run(replace(seed, name=task.name), profile)
        stream = io.BytesIO()
        write_model(model, stream, source=task.source)
        return stream.getvalue()


class Tally(Frozen):
    """What became of a file's seeds."""

    seeds: int  # how many it has
    reused: int  # how many had a model from an earlier run
    failed: list[str]  # the names of those that could not be built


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
    _check_options(request, seeds)
    refuse_replacing_data(library)
    journal = Journal(library)
    is_done = False
    try:
        build = _LibraryBuild(seeds, request, journal, notes)
        build.build_missing_models(client, show)
        build.write_library(library)
        is_done = True
    finally:
        journal.close(is_done)
    return build.tally()


class _LibraryBuild:
    """One run of `build_library`. Models go into the journal as they are finished, and from there into the library."""

    def __init__(self, seeds: StrPath, request: Request, journal: Journal, notes: Notes) -> None:
        self._seeds = seeds
        self._request = request
        self._journal = journal
        self._notes = notes
        self._sources: list[str] = []  # of all the seeds so far, in their order
        self._failed: list[str] = []
        self._reused = 0

    def build_missing_models(self, client: Any, show: Callable[[str], None]) -> None:
        job = SeedBuilder(self._request, os.fspath(self._seeds))
        with closing(run_job(job, self._missing_tasks(), self._request.cpu, client, in_order=False)) as outcomes:
            for count, outcome in enumerate(outcomes, 1):
                if outcome.error:
                    self._note_failure(outcome.name, outcome.error)
                else:
                    self._journal.add(outcome.source, outcome.model_file)
                    self._notes.merge_about(outcome.name, outcome.notes)
                show(f"built {count + self._reused:,} models, the last {outcome.name}")

    def write_library(self, library: StrPath) -> None:
        if not self._sources:
            raise ScelineError(f"{label_of(self._seeds)} is empty")
        finished = [source for source in self._sources if source in self._journal]
        if not finished:
            raise ScelineError(f"no seed of {label_of(self._seeds)} could be built")
        with open_output(library) as stream:
            for source in finished:
                self._journal.copy(source, stream)

    def tally(self) -> Tally:
        return Tally(len(self._sources), self._reused, self._failed)

    def _missing_tasks(self) -> Iterator[SeedTask]:
        """The tasks of the seeds that have no model yet. A seed that the file repeats is built once."""
        hmm_path = self._request.hmm
        started: set[str] = set()
        for task in _read_tasks(self._seeds, self._request, self._notes):
            self._sources.append(task.source)
            if task.source in started:
                continue
            if task.source in self._journal:
                self._reused += 1
            elif hmm_path is not None and not task.profile:
                self._note_failure(task.name, f"{label_of(hmm_path)} has no profile with its accession or name")
            else:
                started.add(task.source)
                yield task

    def _note_failure(self, name: str, cause: str) -> None:
        self._failed.append(name)
        self._notes.remark(RunNote.SEED_NOT_BUILT, f"{name} was not built: {cause}")


def _check_options(request: Request, seeds: StrPath) -> None:
    for_one_seed = {
        "-n": request.name,
        "--select": request.select,
        "--refine": request.refine,
        "--potts": request.paper.potts,
    }
    for option, value in for_one_seed.items():
        if value is not None:
            raise ScelineError(f"{option} is for one seed, and so cannot go with --all")
    if seeds == request.hmm == "-":
        raise ScelineError("only one input can be standard input")


def _read_tasks(path: StrPath, request: Request, notes: Notes) -> Iterator[SeedTask]:
    """A task for each seed of the file. With `--hmm`, a seed's profile is found by its accession, or else its name."""
    file_name = "seed" if path == "-" else readable(os.path.basename(path))
    stem, _ = split_suffix(file_name)
    stem = "_".join(stem.split())
    parts = whole_entries(read_text(path, notes))
    texts = (text for part in parts for text in stockholm_entries(part) if text.strip())
    with closing(Spool("the profiles", "build the library in parts", _MAX_PROFILE_BYTES_IN_MEMORY)) as profiles:
        profile_numbers = {} if request.hmm is None else _spool_profiles(request.hmm, profiles)
        for seed_number, text in enumerate(texts, 1):
            name = _gf_value(text, "ID")
            accession = _gf_value(text, "AC")
            number = profile_numbers.get(("accession", _without_version(accession)))
            if number is None:
                number = profile_numbers.get(("name", name))
            profile = None if number is None else profiles[number]
            model_name = name or accession or f"{stem}_{seed_number}"
            yield SeedTask(model_name, text, profile, _source_digest(request, model_name, text, profile))


def _gf_value(text: str, tag: str) -> str:
    """The first word of a Stockholm entry's `#=GF` line with this tag, or nothing if it has no such line."""
    match = re.search(_GF_LINE.format(tag=tag), text)
    return match[1] if match else ""


def _without_version(accession: str) -> str:
    return accession.partition(".")[0]


def _source_digest(request: Request, name: str, text: str, profile: StoredProfile | None) -> str:
    """A digest of all that decides a seed's model. The number of threads and the path of the profiles do not."""
    alphabet_name = request.alphabet.name if request.alphabet else None
    options = as_dict(request) | {"cpu": None, "hmm": None, "alphabet": alphabet_name}
    parts = [repr((__version__, options, name)).encode(), text.strip().encode()]
    parts.append(profile.cm_data + profile.data if profile else b"")
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _spool_profiles(path: StrPath, profiles: Spool) -> dict[tuple[str, str], int]:
    """Read a file's profiles into the spool, and return their numbers there.

    The keys are ("name", name) and ("accession", accession without its version). The first profile with a key has it.
    """
    numbers: dict[tuple[str, str], int] = {}
    with open_input(file_with_profiles(path)) as source:
        for stored in stored_profiles(source, label_of(path)):
            numbers.setdefault(("name", stored.about["name"]), len(profiles))
            if accession := _without_version(stored.about["accession"]):
                numbers.setdefault(("accession", accession), len(profiles))
            profiles.append(stored, len(stored.cm_data) + len(stored.data))
    return numbers
