"""Reads the input once: holds all of it for the last pass, and draws the sample that is learned from."""

import hashlib
import heapq
import os
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from .._arrays import from_bytes
from .._errors import ScelineError
from .._frozen import replace
from .._ndarrays import Bytes, Offsets
from .._notes import Notes, SequenceNote
from .._types import StrPath
from ..align.runner import Progress
from ..formats.records import Records
from ..formats.seeds.seed import guess_alphabet
from ..formats.spool import Spool
from ..formats.text import label_of, split_suffix
from ..model.alphabet import AMINO, INVALID, Alphabet

LONGEST = 250_000  # residues
_MOST_SEQUENCES = 20_000
_MOST_RESIDUES = 8_000_000
_LONGEST_KEPT = 16  # sequences, whatever their hashes: among reads, they may be the only whole ones
_BYTES_PER_HEADER = 200
_STOP = bytes([AMINO.stop])


class Pool:
    """The input, and a random `sample` of its distinct sequences, with the longest. Names and order do not change it.

    The batches are coded as protein, which has every letter of the other alphabets. `close` frees what is held.
    """

    def __init__(self, path: StrPath | None, seed: int) -> None:
        """The path only names the input. `seed` is that of all random draws."""
        if not 0 <= seed < 2**64:
            raise ScelineError("the seed of the random draws must be from 0 to 2^64 - 1")
        self.label = "the input" if path is None else label_of(path)
        stem = "" if path in (None, "-") else split_suffix(os.path.basename(self.label))[0]
        self.name = "_".join(stem.split()) or "family"
        self.count, self.seed = 0, seed
        self.alphabet = AMINO
        self.sample: list[Bytes] = []
        self.copies: Offsets = np.zeros(0, np.int64)  # how often each of the sample is in the input
        self._spool = Spool("the sequences", "align fewer at once")
        # The sequences with the highest hashes. One that has been dropped leaves a bar for all later ones.
        self._kept: list[tuple[bytes, bytes]] = []
        self._copies: dict[bytes, int] = {}  # by hash
        self._bar, self._residues = b"", 0
        self._longest: list[tuple[int, bytes, bytes]] = []  # a heap of their lengths, hashes and codes

    def read(self, batches: Iterable[Records], alphabet: Alphabet | None, notes: Notes, progress: Progress) -> None:
        """Take the whole input. With no alphabet given, it is told from the letters."""
        for batch in batches:
            self._check_lengths(batch)
            self._spool.append(batch, len(batch.codes) + _BYTES_PER_HEADER * len(batch))
            self.count += len(batch)
            progress("reading", self.count, 0)
            for index in range(len(batch)):
                self._offer(batch.sequence(index).tobytes().rstrip(_STOP))  # a final `*` is to make no column
        if not self._kept:
            holds = "no residues" if self.count else "no sequences"
            raise ScelineError(f"{self.label} holds {holds}, so there is nothing to align")
        kept = sorted({*self._kept, *((mark, codes) for _, mark, codes in self._longest)}, reverse=True)
        rows = [codes.translate(AMINO.decoding) for _, codes in kept]
        self.alphabet = alphabet or guess_alphabet([row.decode() for row in rows[:1000]], self.label)
        if self.alphabet.is_nucleic:
            notes.discard(SequenceNote.LIKE_NUCLEOTIDES)
            for _ in self.batches():  # a foreign letter must show before the work
                pass
        distinct = Counter[bytes]()
        for (mark, _), row in zip(kept, rows, strict=True):
            distinct[row.translate(self.alphabet.encoding)] += self._copies.get(mark, 1)
        self.sample = [np.frombuffer(codes, np.uint8) for codes in distinct]
        self.copies = np.array(list(distinct.values()), np.int64)

    @property
    def is_all_sampled(self) -> bool:
        """Whether the sample has every distinct sequence of the input."""
        return not self._bar

    def batches(self) -> Iterator[Records]:
        """The whole input, in order, coded in its own alphabet."""
        recoding = AMINO.decoding.translate(self.alphabet.encoding)
        for number in range(len(self._spool)):
            batch = self._spool[number]
            codes = batch.codes.tobytes().translate(recoding)
            if (place := codes.find(INVALID)) >= 0:
                name = batch.names[np.searchsorted(batch.offsets, place, "right") - 1]
                fault = f"{AMINO.symbols[batch.codes[place]]!r} is not in the {self.alphabet.name} alphabet"
                raise ScelineError(f"{self.label}, sequence {name}: {fault}; is this a protein?")
            yield replace(batch, codes=from_bytes(codes, len(codes), "B"))

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        self._spool.close()

    def _check_lengths(self, batch: Records) -> None:
        for name, length in zip(batch.names, batch.lengths(), strict=True):
            if length > LONGEST:
                raise ScelineError(
                    f"{self.label}, sequence {name}: its {length} residues are past the limit of {LONGEST}"
                )

    def _offer_as_longest(self, entry: tuple[int, bytes, bytes]) -> None:
        is_full = len(self._longest) == _LONGEST_KEPT
        if (is_full and entry < self._longest[0]) or entry in self._longest:
            return
        heapq.heappush(self._longest, entry)
        if is_full:
            heapq.heappop(self._longest)

    def _offer(self, codes: bytes) -> None:
        mark = hashlib.blake2b(codes, digest_size=12, key=b"%d" % self.seed).digest()
        if not codes:
            return
        self._offer_as_longest((len(codes), mark, codes))
        if mark <= self._bar:
            return
        if mark in self._copies:
            self._copies[mark] += 1
            return
        heapq.heappush(self._kept, (mark, codes))
        self._copies[mark] = 1
        self._residues += len(codes)
        while len(self._kept) > _MOST_SEQUENCES or (self._residues > _MOST_RESIDUES and len(self._kept) > 1):
            self._bar, dropped = heapq.heappop(self._kept)
            del self._copies[self._bar]
            self._residues -= len(dropped)
