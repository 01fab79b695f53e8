"""Reads the input once: stores all of it for the pass that aligns it, and draws the sample that is learned from."""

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
from .placed import BYTES_PER_HEADER, without_final_stop

_MAX_SEQUENCE_LENGTH = 250_000  # residues
_RANDOM_SEED_BITS = 64
# The size of the random sample.
_MAX_SEQUENCES = 20_000
_MAX_RESIDUES = 8_000_000
# So many of the longest sequences join the sample whatever their hashes: among reads, they may be the only whole ones.
_LONGEST_SEQUENCES_KEPT = 16
_HASH_BYTES = 12
_SEQUENCES_TO_GUESS_ALPHABET = 1000


class _Sampler:
    """Draws distinct sequences from a stream: those with the highest hashes, and the longest.

    A hash of the residues stands in for a random number. So the sample does not depend on the order of the stream, and
    all copies of a sequence are drawn or none.
    """

    def __init__(self, random_seed: int) -> None:
        self._hash_key = b"%d" % random_seed
        self._drawn: list[tuple[bytes, bytes]] = []  # a heap of (hash, codes)
        self._drawn_residues = 0
        self._copies_by_hash: dict[bytes, int] = {}  # of the drawn sequences
        self._highest_dropped_hash = b""  # a later sequence must exceed it, or the order would matter
        self._longest: list[tuple[int, bytes, bytes]] = []  # a heap of (length, hash, codes)

    @property
    def has_dropped_any(self) -> bool:
        return bool(self._highest_dropped_hash)

    def add(self, codes: bytes) -> None:
        """Consider one sequence. An empty one is ignored."""
        if not codes:
            return
        digest = hashlib.blake2b(codes, digest_size=_HASH_BYTES, key=self._hash_key).digest()
        self._keep_if_among_longest(digest, codes)
        if digest <= self._highest_dropped_hash:
            return
        if digest in self._copies_by_hash:
            self._copies_by_hash[digest] += 1
            return
        heapq.heappush(self._drawn, (digest, codes))
        self._copies_by_hash[digest] = 1
        self._drawn_residues += len(codes)
        while len(self._drawn) > _MAX_SEQUENCES or (self._drawn_residues > _MAX_RESIDUES and len(self._drawn) > 1):
            self._drop_lowest_hash()

    def copies_by_sequence(self) -> dict[bytes, int]:
        """The sample from the highest hash down, with how often each came. One kept only for its length counts once."""
        longest = {(digest, codes) for _, digest, codes in self._longest}
        sample = sorted(longest.union(self._drawn), reverse=True)
        return {codes: self._copies_by_hash.get(digest, 1) for digest, codes in sample}

    def _drop_lowest_hash(self) -> None:
        digest, codes = heapq.heappop(self._drawn)
        self._highest_dropped_hash = digest
        del self._copies_by_hash[digest]
        self._drawn_residues -= len(codes)

    def _keep_if_among_longest(self, digest: bytes, codes: bytes) -> None:
        entry = len(codes), digest, codes
        is_full = len(self._longest) == _LONGEST_SEQUENCES_KEPT
        if (is_full and entry < self._longest[0]) or entry in self._longest:
            return
        heapq.heappush(self._longest, entry)
        if is_full:
            heapq.heappop(self._longest)


class SampledInput:
    """The stored input, and a random sample of its distinct sequences that also has the longest ones.

    Names and order do not change the sample. `read` fills the attributes, and `close` frees what is stored.
    """

    def __init__(self, path: StrPath | None, random_seed: int) -> None:
        """The path only names the input. `random_seed` is for all the random draws of the run."""
        if not 0 <= random_seed < 2**_RANDOM_SEED_BITS:
            raise ScelineError("the seed of the random draws must be from 0 to 2^64 - 1")
        self.random_seed = random_seed
        self.label = "the input" if path is None else label_of(path)  # for messages
        stem = "" if path in (None, "-") else split_suffix(os.path.basename(self.label))[0]
        self.name = "_".join(stem.split()) or "family"  # for the model and the plot
        self.count = 0  # of all the sequences
        self.alphabet = AMINO
        self.sample: list[Bytes] = []  # in random order, each without a final `*`, which is to make no column
        self.copies: Offsets = np.zeros(0, np.int64)  # how often each sequence of the sample is in the input
        self.is_all_sampled = True  # the sample has every distinct sequence
        self._spool = Spool("the sequences", "align fewer at once")

    def read(self, batches: Iterable[Records], alphabet: Alphabet | None, notes: Notes, progress: Progress) -> None:
        """Store and sample the whole input. With no alphabet given, it is guessed from the letters.

        The batches must be coded as protein, which has every letter of the other alphabets.
        """
        sampler = _Sampler(self.random_seed)
        for batch in batches:
            self._check_lengths(batch)
            self._spool.append(batch, len(batch.codes) + BYTES_PER_HEADER * len(batch))
            self.count += len(batch)
            progress("reading", self.count, 0)
            for index in range(len(batch)):
                sampler.add(without_final_stop(batch.sequence(index), AMINO))
        self.is_all_sampled = not sampler.has_dropped_any
        sampled = sampler.copies_by_sequence()
        if not sampled:
            holds = "no residues" if self.count else "no sequences"
            raise ScelineError(f"{self.label} holds {holds}, so there is nothing to align")

        self.alphabet = alphabet or self._guess_alphabet(list(sampled))
        if self.alphabet.is_nucleic:
            notes.discard(SequenceNote.LIKE_NUCLEOTIDES)
            for _ in self.batches():  # refuses a letter that is no base now, rather than after the work
                pass
        self._set_sample(sampled)

    def batches(self) -> Iterator[Records]:
        """The whole input, in order, coded in its own alphabet."""
        recoding = self._recoding_table()
        for batch in self._spool:
            codes = batch.codes.tobytes().translate(recoding)
            invalid_at = codes.find(INVALID)
            if invalid_at >= 0:
                name = batch.names[np.searchsorted(batch.offsets, invalid_at, "right") - 1]
                fault = f"{AMINO.symbols[batch.codes[invalid_at]]!r} is not in the {self.alphabet.name} alphabet"
                raise ScelineError(f"{self.label}, sequence {name}: {fault}; is this a protein?")
            yield replace(batch, codes=from_bytes(codes, len(codes), "B"))

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        self._spool.close()

    def _check_lengths(self, batch: Records) -> None:
        for name, length in zip(batch.names, batch.lengths(), strict=True):
            if length > _MAX_SEQUENCE_LENGTH:
                raise ScelineError(
                    f"{self.label}, sequence {name}: its {length} residues are past the limit of {_MAX_SEQUENCE_LENGTH}"
                )

    def _guess_alphabet(self, sequences: list[bytes]) -> Alphabet:
        letters = [codes.translate(AMINO.decoding).decode() for codes in sequences[:_SEQUENCES_TO_GUESS_ALPHABET]]
        return guess_alphabet(letters, self.label)

    def _recoding_table(self) -> bytes:
        """For `bytes.translate`: from protein codes to those of the input's alphabet."""
        return AMINO.decoding.translate(self.alphabet.encoding)

    def _set_sample(self, copies_by_protein_codes: dict[bytes, int]) -> None:
        """Recode the sample. Sequences that differ only as T and U do then become one."""
        recoding = self._recoding_table()
        copies: Counter[bytes] = Counter()
        for codes, count in copies_by_protein_codes.items():
            copies[codes.translate(recoding)] += count
        self.sample = [np.frombuffer(codes, np.uint8) for codes in copies]
        self.copies = np.array(list(copies.values()), np.int64)
