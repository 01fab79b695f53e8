"""The streaming readers give the same records however their text is cut."""

import io
import random
import tempfile

import pysam
import pytest
from pyhmmer import easel

from sceline import ScelineError
from sceline._notes import Notes
from sceline.formats.records import batch_of
from sceline.formats.seeds.any_alignment import parse_alignments
from sceline.formats.sequences.any_format import read_batches
from sceline.formats.sequences.fasta import fasta_batches, fasta_records
from sceline.formats.sequences.fastq import fastq_records
from sceline.formats.text import Input, decode_text
from sceline.model.alphabet import AMINO, DNA

FRAGMENTS = ["\n>a", "\n>b x>y ", "\n \t>c\td", "\n>é\u2003z\x01q", "\n;note >", "\n", "ACDEF", "\nghik", "LMNPQRST"]
RARE_FRAGMENTS = [" ", "-", "\n>", ">", "#", "7", "\n> e", "\n\n", "*", "\n  ", "\n  ;x", "\n#1>", "\n//", "?"]


def listed(batches):
    found, resumed = [], False
    for batch in batches:
        for k in range(len(batch)):
            if resumed and k == 0:
                assert found[-1][0] == batch.names[0]
                found[-1][2] += batch.sequence(0).tobytes()
            else:
                found.append([batch.names[k], batch.descriptions[k], batch.sequence(k).tobytes()])
        resumed = batch.unfinished
    assert not resumed
    return found


def outcome(read):
    try:
        return listed(read())
    except ScelineError as error:
        return str(error)


def cut(text, size):
    return [text[k : k + size] for k in range(0, len(text), size)]


def first_nameless_header(text):
    with pytest.raises(ScelineError, match=r"^in, line \d+: the header has no name$") as raised:
        list(fasta_records(text, "in"))
    return str(raised.value)


def first_bad_residue(text):
    """The error for it, from the records that come before the first nameless header."""
    with pytest.raises(ScelineError, match=r"^in, line \d+, sequence .* is not (a residue|in the model's)") as raised:
        for record in fasta_records(text, "in"):
            batch_of([record], AMINO, Notes(), "in")
    return str(raised.value)


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_fasta_reader_agrees_with_the_plain_one_on_any_text(seed):
    rng, read_whole = random.Random(seed), 0
    for _ in range(200):
        weights = [10] * len(FRAGMENTS) + [1] * len(RARE_FRAGMENTS)
        text = ">first" + "".join(rng.choices(FRAGMENTS + RARE_FRAGMENTS, weights, k=rng.randrange(25)))
        pieces, longest = cut(text, rng.choice([1, 2, 3, 7, 20, 1000])), rng.choice([None, 1, 5, 12])
        expected = outcome(lambda text=text: [batch_of(fasta_records(text, "in"), AMINO, Notes(), "in")])
        found = outcome(lambda pieces=pieces, longest=longest: fasta_batches(pieces, AMINO, Notes(), "in", 1, longest))
        if found != expected:  # the text has both kinds of fault, and the two readers meet different ones first
            assert {found, expected} == {first_nameless_header(text), first_bad_residue(text)}, repr(text)
        read_whole += isinstance(found, list)
    assert 50 < read_whole < 200


def test_a_record_on_one_line_is_split_too():
    batches = list(fasta_batches(cut(">a\n" + "AC-GT" * 1000, 100), DNA, notes := Notes(), "in", 1, 200))
    assert max(len(batch.codes) for batch in batches) < 400
    assert listed(batches) == [["a", "", bytes([0, 1, 2, 3]) * 1000]]
    assert notes.lines() == ["1 sequence had gap symbols or digits, which were removed (a)"]


@pytest.mark.parametrize("size", [1, 5, 17, 1000])
@pytest.mark.parametrize("second", ["@b\nGG\n+\n@@\n", "@b\nG\nG\n+\n@\n@\n", "@b\nGG\n+\n@\n@\n"])
def test_fastq_does_not_depend_on_where_it_is_cut(size, second):
    records = fastq_records(cut(f"@a x\nACG\n+\n+@I\n{second}@c\nT\n+\nI", size), "in")
    assert [(each.name, each.letters, each.description) for each in records] == [
        ("a", "ACG", "x"),
        ("b", "GG", ""),
        ("c", "T", ""),
    ]


def write_reads(path, mode):
    header = pysam.AlignmentHeader.from_references(["chr"], [100])
    with pysam.AlignmentFile(path, mode, header=header) as file:
        for name, flag in ("plain", 0), ("turned", 16), ("turned", 256), ("pair", 65), ("pair", 129), ("loose", 4):
            file.write(pysam.AlignedSegment.fromstring(f"{name}\t{flag}\tchr\t1\t9\t4M\t*\t0\t0\tAACG\t*", header))


@pytest.mark.parametrize("mode", ["wb", "w"])
def test_each_read_of_a_bam_or_sam_file_comes_once_as_it_was_sequenced(tmp_path, mode, cli, rna_model):
    write_reads(tmp_path / "reads", mode)
    found = listed(read_batches(tmp_path / "reads", DNA, Notes()))
    assert [name for name, _, _ in found] == ["plain", "turned", "pair/1", "pair/2", "loose"]
    assert [codes.translate(DNA.decoding) for _, _, codes in found[:2]] == [b"AACG", b"CGTT"]
    piped = cli("align", rna_model, "-", stdin=(tmp_path / "reads").read_bytes())
    assert piped.status == 0 and piped == cli("align", rna_model, "reads")
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]


@pytest.mark.parametrize("kind", ["bam", "no header", "@CO\ta remark\n", "@PG\tID:x\n", "@xy\tab:c\n"])
def test_reads_with_any_header_and_with_parts_missing(tmp_path, kind):
    fields = [("turned", 16, "10M", "ARYMKHBVDN"), ("bare", 0, "4M", "*"), ("clipped", 0, "3H2M", "AC")]
    lines = [f"{name}\t{flag}\tchr\t1\t9\t{cigar}\t*\t0\t0\t{letters}\t*" for name, flag, cigar, letters in fields]
    path, notes, header = tmp_path / "reads", Notes(), pysam.AlignmentHeader.from_references(["chr"], [100])
    if kind == "bam":
        with pysam.AlignmentFile(path, "wb", header=header) as file:
            for line in lines:
                file.write(pysam.AlignedSegment.fromstring(line, header))
    else:
        path.write_text("".join(f"{kind * kind.startswith('@')}{line}\n" for line in lines))
    found = [(name, codes.translate(DNA.decoding)) for name, _, codes in listed(read_batches(path, DNA, notes))]
    assert found == [("turned", b"NHBVDMKRYT"), ("bare", b""), ("clipped", b"AC")]
    assert notes.lines() == [
        "1 sequence had hard-clipped ends, which the file does not hold (clipped)",
        "1 sequence had no residues stored in the file (bare)",
    ]


@pytest.mark.parametrize("kind", ["fastq", "sam", "bam"])
def test_piped_reads_come_before_the_input_ends_and_need_no_folder(tmp_path, monkeypatch, kind):
    rng = random.Random(0)
    reads = ["".join(rng.choices("ACGT", k=20_000)) for _ in range(20)] * 20
    line = "@r\n{0}\n+\n{0}\n" if kind == "fastq" else "r\t4\t*\t0\t0\t*\t*\t0\t0\t{0}\t*\n"
    data = "".join(map(line.format, reads)).encode()
    if kind == "bam":
        header = pysam.AlignmentHeader.from_references(["chr"], [100])
        with pysam.AlignmentFile(tmp_path / "reads", "wb0", header=header) as file:
            for text in data.decode().splitlines():
                file.write(pysam.AlignedSegment.fromstring(text, header))
        data = (tmp_path / "reads").read_bytes()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(pipe := io.BytesIO(data)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    found = read_batches("-", DNA, Notes())
    first = next(found)
    assert pipe.tell() < len(data) / 2
    assert [codes.translate(DNA.decoding).decode() for _, _, codes in listed([first, *found])] == reads


@pytest.mark.parametrize("size", [1, 2, 3, 100])
def test_a_nul_between_entries_does_not_depend_on_where_the_text_is_cut(monkeypatch, size):
    monkeypatch.setattr("sceline.formats.text._CHUNK_BYTES", size)

    def read(data):
        return "".join(decode_text(Input(io.BytesIO(data), "in"), "in"))

    assert read(b">a\nAC\n\0>b\r\nGG\r\n\0>c\nT\0") == ">a\nAC\n>b\nGG\n>c\nT"
    for data in b">a\nAC\n\0\0>b\n", b">a\nAC\0G\n", b">a\nAC\n\0\0":
        with pytest.raises(ScelineError, match="NUL bytes"):
            read(data)


@pytest.mark.parametrize("lost", [28, 40])
def test_a_truncated_bam_file_is_refused(tmp_path, cli, rna_model, lost):
    write_reads(tmp_path / "reads", "wb")
    (tmp_path / "short").write_bytes((tmp_path / "reads").read_bytes()[:-lost])
    cli("align", rna_model, "short").assert_fails_with("short is damaged or truncated")


def test_selex_is_read_as_easel_reads_it(tmp_path):
    text = (
        "# a comment\n#=RF   xxx.xx\n#=CS   <<...>\n#=MM   ..m...\none    ACG UU\n#=SS   ......\n# more\n"
        "two      GaU\none    A-G.UU\n\n\n#=RF  xx\n#=CS  >.\n#=MM  ..\none   AC\n#=SS  ..\ntwo\none    C\n"
    )
    (tmp_path / "in").write_text(text)
    with easel.MSAFile(tmp_path / "in", "selex") as file:
        theirs, [ours] = file.read(), parse_alignments(text, "in")
    assert ours.rows == list(theirs.alignment) == ["ACG.UUAC", "..GaU...", "A-G.UU.C"]
    assert [name for name, _, _ in ours.headers] == list(theirs.names)
    assert (ours.reference, ours.structure, ours.mask) == (
        theirs.reference,
        theirs.secondary_structure,
        theirs.model_mask,
    )
    with pytest.raises(ValueError, match="block 2 has other rows"):
        list(parse_alignments(text.replace("two\n", "three\n"), "in"))


@pytest.mark.parametrize("start", ["#=RF      " + "x" * 60 + "\n", "", "CLUSTAL 2.1 multiple sequence alignment\n\n"])
def test_an_alignment_too_large_for_easel_to_read_at_once(start):
    block = "".join(f"s{number:<8} {'ACDEFGHIKL' * 6}\n" for number in range(40_000))
    is_clustal = start.startswith("CLUSTAL")
    block += " " * 10 + "*" * 60 + "\n" if is_clustal else ""
    [alignment] = parse_alignments(f"{start}{block}\n{'' if is_clustal else start}{block}", "in")
    assert len(alignment.headers) == 40_000 and set(alignment.rows) == {"ACDEFGHIKL" * 12}
