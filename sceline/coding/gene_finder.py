"""`search --translate`: finds a protein model's domains in the six frames of some DNA.

The protein search runs on the open reading frames (ORFs). Each domain that it finds is then followed along the DNA, in
case it goes on in another frame or past a stop. If it does, the protein that this reading spells is searched in turn,
and its domain takes the place of the pieces if it scores better, after paying for its faults.
"""

import math

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Bytes, Offsets
from ..formats.records import Records, as_records
from ..model.alphabet import AMINO, DNA
from ..model.family import FamilyModel
from ..search.finder import DOMAINS_PER_OVERLAP, DomainFinder, without_gaps
from ..search.hits import PartResult
from ..search.matches import Place, StrandDomain
from ..search.parts import Part, Pieces
from ..search.search_settings import SearchSettings
from ..search.searcher import Finder
from ..search.spans import (
    MAX_INSERTION_RESIDUES,
    MAX_USUAL_RESIDUES_PER_COLUMN,
    Span,
    are_same_domain,
    longest_usual_domain,
    neighbourhood,
)
from ._frameshifts import CodonScores, FrameAlignment
from ._open_frames import open_frames
from .frames import SHIFT_COST, chain_of, odds_with_stops
from .gene_hits import GeneCollector, GeneMatch
from .genetic_code import CODON, count_codons, genetic_code
from .readings import Reading, reading_around, strand_of

# Unless the model has fewer columns. The second is for an ORF that runs off the end of its record, as in a short read.
_MIN_ORF_RESIDUES = 20
_MIN_CUT_ORF_RESIDUES = 10
_STEP_BASES = 150_000  # from one piece of a long record to the next; its ORFs are then short enough for HMMER
_MAX_PIECE_BASES = 290_000
_SCORED_CODONS = 300  # a hit's score is the one that it would have in a protein of this length
_COMPOSITION_BASES = 300  # on each side of a domain, which count for the composition of its region
_PROTEIN_FRAME_SHARE = 1 / 3  # at most one frame in six is a gene, but the frame opposite may resemble one
_ANCHOR_RESIDUES = 5  # a domain is followed from the middle of its best stretch of this length
# The prior of the rate of faults per codon is a beta distribution, with one fault for so many sound codons.
_PRIOR_SOUND_CODONS = 50
# A reading with faults must win by this much to replace a domain that is good in itself, as most genes have none.
_MARGIN_BITS = 4.0
_GOOD_BITS = 25.0


class _Found(Frozen, eq=False):
    """A domain on one strand of a record or piece. Its positions count along that strand, without gap symbols."""

    alignment: StrandDomain  # of its protein
    bits: float  # its final score
    codons: Offsets  # (residues, 2): the start and the stop of each residue's codon
    frameshifts: int = 0
    stops: int = 0

    @property
    def span(self) -> Span:
        return int(self.codons[0, 0]), int(self.codons[-1, 1])


class GeneFinder(Finder):
    """Finds and aligns the domains in each Part of a database of DNA."""

    def __init__(self, model: FamilyModel, settings: SearchSettings) -> None:
        self._model = model
        self.settings = settings
        self._code = genetic_code(settings.gencode)
        chain = chain_of(model)
        self._fields = np.asarray(chain.fields)
        self._codon_scores = CodonScores(chain, AMINO)
        self._proteins = DomainFinder(model, replace(settings, translate=False, gencode=None, strand=None))
        self._scorer = self._proteins.scorer.per_window(_SCORED_CODONS)
        self.query = self._proteins.query
        domain_bases = CODON * longest_usual_domain(model.length, settings.delta)
        overlap = DOMAINS_PER_OVERLAP * domain_bases + 2 * CODON * MAX_INSERTION_RESIDUES
        overlap = min(overlap, _MAX_PIECE_BASES - _STEP_BASES)
        self.pieces = Pieces(_STEP_BASES, overlap, margin=overlap // 2 - domain_bases // 2)
        self.residues_per_item = self._proteins.residues_per_item // 2  # each base starts a codon on both strands

    def cancel(self) -> None:
        self._proteins.cancel()

    def collector(self) -> GeneCollector:
        return GeneCollector(self._scorer, self.settings, self._proteins.cutoffs)

    def do(self, part: Part) -> PartResult:
        """Search both strands of a Part."""
        records = without_gaps(part.records, DNA.gap)
        by_record: dict[int, list[GeneMatch]] = {}
        for strand in self.settings.strands(AMINO):
            oriented = records if strand == "+" else records.reverse_complemented(DNA)
            for index, in_orfs in self._search_orfs(oriented, part.cut_ends(strand)).items():
                bases = np.asarray(oriented.sequence(index))
                found = self._join_pieces(bases, in_orfs)
                by_record.setdefault(index, []).extend(self._in_record(part, index, strand, bases, found))
        return part.result(by_record)

    def _search_orfs(self, records: Records, is_cut: tuple[bool, bool]) -> dict[int, list[_Found]]:
        """The domains in the ORFs of these bases, by the index of their record."""
        codes, offsets, facts = open_frames(
            records.codes,
            records.offsets,
            self._code.residues,
            AMINO.stop,
            min_residues=min(_MIN_ORF_RESIDUES, self._model.length),
            min_at_ends=min(_MIN_CUT_ORF_RESIDUES, self._model.length),
            is_cut_at_start=is_cut[0],
            is_cut_at_end=is_cut[1],
        )
        blanks = [""] * len(facts)
        by_record: dict[int, list[_Found]] = {}
        for orf, domains in self._proteins.find(Part(Records(blanks, blanks, blanks, codes, offsets))):
            index, first_base = np.asarray(facts)[orf].tolist()
            bases = np.asarray(records.sequence(index))
            for domain in domains:
                starts = first_base + CODON * np.arange(domain.place.low, domain.place.high)
                codons = np.column_stack([starts, starts + CODON])
                found = self._scored(domain.alignment, int(offsets[orf + 1] - offsets[orf]), bases, codons, cost=0)
                by_record.setdefault(index, []).append(found)
        return by_record

    def _join_pieces(self, bases: Bytes, in_orfs: list[_Found]) -> list[_Found]:
        """The domains of one strand, once each has been followed. Of those that overlap, the best is kept."""
        kept: list[_Found] = []
        for piece in sorted(in_orfs, key=lambda each: -each.bits):
            rivals = [each for each in kept if are_same_domain(each.span, piece.span)]
            if any(each.frameshifts or each.stops or (each.span[0] - piece.span[0]) % CODON for each in rivals):
                continue
            joined = self._follow(bases, piece)
            if joined is not None:
                beaten = [piece, *(each for each in kept if are_same_domain(each.span, joined.span))]
                if all(joined.bits > _bits_to_beat(each) for each in beaten):
                    kept = [each for each in kept if each not in beaten]
                    piece = joined
            kept.append(piece)
        return kept

    def _follow(self, bases: Bytes, piece: _Found) -> _Found | None:
        """The domain that a piece belongs to if the DNA may have faults, or None if it is best read without any."""
        span, columns, delta = piece.span, piece.alignment.columns, self.settings.delta
        start, stop = neighbourhood(span, columns, self._model.length, delta, MAX_USUAL_RESIDUES_PER_COLUMN, CODON)
        start, stop = max(start, 0), min(stop, len(bases))
        window = strand_of(bases[start:stop], self._code)
        anchor = int(piece.codons[self._surest_residue(piece), 0]) - start
        odds = odds_with_stops(self._code, _region(bases, *piece.span))
        _, core = FrameAlignment(self._codon_scores, window.residues, odds, SHIFT_COST, anchor).best_path()
        reading = reading_around(window, np.asarray(core))
        frameshifts, stops = reading.count_frameshifts(), reading.count_stops(reading.core)
        if not frameshifts and not stops:
            return None

        protein, first_residue = _open_stretch(reading, is_cut_at_start=start > 0, is_cut_at_end=stop < len(bases))
        cost = _cost_of_faults(frameshifts + stops, codons=len(core))
        candidates = []
        for _, domains in self._proteins.find(Part(as_records([protein]))):
            for domain in domains:
                residues = slice(first_residue + domain.place.low, first_residue + domain.place.high)
                found = self._scored(domain.alignment, len(protein), bases, start + reading.codons(residues), cost)
                frameshifts, stops = reading.count_frameshifts(residues), reading.count_stops(residues)
                candidates.append(replace(found, frameshifts=frameshifts, stops=stops))
        joined = [
            each for each in candidates if (each.frameshifts or each.stops) and are_same_domain(each.span, piece.span)
        ]
        return max(joined, key=lambda each: each.bits, default=None)

    def _surest_residue(self, piece: _Found) -> int:
        """The matched residue in the middle of the piece's best few."""
        alignment = piece.alignment
        pointers = np.asarray(alignment.pointers)
        columns = pointers.nonzero()[0]
        residues = pointers[columns] - 1
        letters = np.minimum(np.asarray(alignment.codes)[residues], AMINO.gap)  # an ambiguous one scores as the gap: 0
        sums = np.convolve(self._fields[columns, letters], np.ones(min(_ANCHOR_RESIDUES, len(columns))), "same")
        return int(residues[sums.argmax()])

    def _scored(self, alignment: StrandDomain, length: int, bases: Bytes, codons: Offsets, cost: float) -> _Found:
        """A domain of a protein of that length, with its score as a hit in the DNA. Its faults `cost` so many nats."""
        odds = self._code.coding_odds(_region(bases, int(codons[0, 0]), int(codons[-1, 1])))
        bias = _bias_of_frames(coding_nats=float(odds[np.asarray(alignment.codes)].sum()))
        cost_bits = cost / math.log(2)
        alignment = replace(
            alignment,
            nats=alignment.nats - cost - (max(bias - alignment.bias, 0) if bias > 0 else bias),  # none counts twice
            bias=max(bias, alignment.bias),
            hmm_bits=alignment.hmm_bits - cost_bits,
            hmm_sequence_bits=alignment.hmm_sequence_bits - cost_bits,
            hmm_score=alignment.hmm_score - cost_bits,
        )
        hmm_bits = self._scorer.hmmer_bits_per_window(alignment.hmm_bits - bias / math.log(2), length)
        bits = self._scorer.domain_bits(alignment.nats, hmm_bits, max(len(bases) // CODON, 1))
        return _Found(alignment, bits, codons)

    def _in_record(self, part: Part, index: int, strand: str, bases: Bytes, found: list[_Found]) -> list[GeneMatch]:
        """Those of a strand's domains that this part is to report, in the coordinates of their whole record."""
        record = np.asarray(part.records.sequence(index))
        # Gap symbols are not read, but coordinates count them.
        positions = np.flatnonzero(record != DNA.gap) if len(record) > len(bases) else None

        def in_record(on_strand: Offsets) -> Offsets:
            places = on_strand if strand == "+" else len(bases) - 1 - on_strand
            return part.start + 1 + (places if positions is None else positions[places])

        domains = []
        for each in sorted(found, key=lambda each: each.span[0]):
            spans = in_record(each.codons - np.array([0, 1], np.int64))
            low, high = sorted([int(spans[0, 0]), int(spans[-1, 1])])
            if not self.pieces.reports(part, (low + high) // 2 - part.start - 1):
                continue
            left, right = each.alignment.envelope_margins
            envelope = np.clip(np.add(each.span, [-CODON * left, CODON * right - 1]), 0, len(bases) - 1)
            first, last = in_record(envelope).tolist()
            place = Place(strand, low - 1, high, (first, last), each.alignment.columns)
            counts = count_codons(bases, *each.codons.T).tolist()
            domains.append(GeneMatch(place, each.alignment, each.bits, spans, each.frameshifts, each.stops, counts))
        return domains


def _region(bases: Bytes, start: int, stop: int) -> Bytes:
    return bases[max(start - _COMPOSITION_BASES, 0) : stop + _COMPOSITION_BASES]


def _bias_of_frames(coding_nats: float) -> float:
    """The log-odds of some residues in an unrelated frame, against the background of proteins that the scores assume.

    Such a frame is a protein, or else as good as random DNA. `coding_nats` is their log-odds of the first against the
    second. So GC-rich DNA gains nothing from spelling much alanine, and a long stretch without a stop gains a little.
    """
    return float(np.logaddexp(math.log(_PROTEIN_FRAME_SHARE), math.log(1 - _PROTEIN_FRAME_SHARE) - coding_nats))


def _bits_to_beat(rival: _Found) -> float:
    is_good_and_sound = rival.bits >= _GOOD_BITS and not (rival.frameshifts or rival.stops)
    return rival.bits + _MARGIN_BITS if is_good_and_sound else rival.bits


def _open_stretch(reading: Reading, is_cut_at_start: bool, is_cut_at_end: bool) -> tuple[Bytes, int]:
    """The protein of the core and its flanks up to the next stops, and the index of its first code in the reading.

    As an ORF does, it has a `*` at each end at which the DNA goes on.
    """
    mark = np.array([AMINO.stop], np.uint8)
    protein = reading.protein_to_align()
    has_final_stop = reading.end + CODON <= len(reading.strand.bases)
    marked = np.concatenate([mark, protein, mark])
    stops = np.flatnonzero(marked == AMINO.stop) - 1  # as indices of the reading
    first = int(stops[stops < reading.core.start][-1])
    last = int(stops[stops >= min(reading.core.stop, len(protein))][0])
    if first < 0 and not is_cut_at_start:
        first += 1
    if last == len(protein) and not (is_cut_at_end or has_final_stop):
        last -= 1
    return marked[first + 1 : last + 2], first


def _cost_of_faults(faults: int, codons: int) -> float:
    """Minus the log of the prior of so many frameshifts and stops, at given places among so many codons."""
    sound = max(codons - faults, 0) + _PRIOR_SOUND_CODONS
    log_beta = math.lgamma(faults + 1) + math.lgamma(sound) - math.lgamma(faults + 1 + sound)
    return -log_beta - math.log(_PRIOR_SOUND_CODONS)
