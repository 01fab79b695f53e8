"""An ordinary file, however it was saved, gives the clean file's result."""

import bz2
import gzip
import lzma
from pathlib import Path

import pytest

S = "ACDEFGHIKLMNPQRSTVWY"
CLEAN = f">one café  au lait\n{S}\n>two\n{S[:12]}\n{S[14:]}\n"
SAVED = {
    "lower case": CLEAN.replace(S, S.lower()).encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.strip().encode(),
    "blank lines": ("\n \n" + CLEAN.replace("\n", " \t\n\n")).encode(),
    "indented": CLEAN.replace(">", "  > ").encode(),
    "comments": ("; from a mail\n" + CLEAN.replace(S, f";remark\n{S}")).encode(),
    "blanks": CLEAN.replace("GHI", "G H\xa0I").encode(),
    "ctrl-a": CLEAN.replace("lait", "lait\x01three").encode(),
    "joined marks": CLEAN.replace(">", "\ufeff>").encode(),
    "joined without newlines": CLEAN.replace("\n>", ">").encode(),
    "MMseqs2's entries": (CLEAN.replace("\n>", "\n\0#cl-1|n=1\n\n>") + "\0").encode(),
    "a last NUL": CLEAN.strip().encode() + b"\0",
    "hmmpgmd's ends": (CLEAN.replace("\n>", "\n//\n>") + "//\n").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "gzipped UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "FASTQ": f"@one café  au lait\n{S}\n+\n{'@' * 20}\n@two\n{S[:12]}{S[14:]}\n+\n{'I' * 18}\n".encode(),
    "joined FASTQ": f"@one café  au lait\n{S}\n+\n{'@' * 20}@two\n{S[:12]}\n{S[14:]}\n+\n{'I' * 18}".encode(),
    "joined Stockholm": (
        f"# STOCKHOLM 1.0\n#=GS one DE café  au lait\none {S}\n//# STOCKHOLM 1.0\ntwo {S[:12]}?{S[14:]}\n//"
    ).encode(),
    "Stockholm": f"# STOCKHOLM 1.0\n#=GS one DE café  au lait\none {S}\ntwo {S[:12]}.-{S[14:]}\n//\n".encode(),
}
SAVED |= {name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")}


@pytest.mark.parametrize("how", SAVED)
def test_the_same_rows_from_a_file_and_from_stdin(cli, protein_model, how):
    expected = cli("align", protein_model, "-", stdin=CLEAN.encode())
    assert "DE café  au lait\n" in expected.out
    Path("in").write_bytes(SAVED[how])
    assert cli("align", protein_model, "in") == expected
    assert cli("align", protein_model, "-", stdin=SAVED[how]) == expected


def test_gaps_and_digits_are_removed_with_one_note(cli, protein_model):
    fasta = f">a\nACDEF--GHIK..{S[9:]}\n>b\n  1 acdefghikl mnpqrstvwy\n"
    done = cli("align", "--out", "a2m", protein_model, "-", stdin=fasta.encode())
    assert done.out == f">a\n{S}\n>b\n{S}\n"
    assert done.err == "sceline: note: 2 sequences had gap symbols or digits, which were removed (first: a)\n"


def test_genbank(cli, protein_model):
    text = f"LOCUS       one   20 aa\nDEFINITION  a test\nVERSION     X1.1\nORIGIN\n        1 {S.lower()}\n//\n"
    assert cli("align", "--out", "a2m", protein_model, "-", stdin=text.encode()).out == f">one X1.1 a test\n{S}\n"


GENBANK = f"LOCUS       g   20 aa\nDEFINITION  text\nORIGIN\n        1 {S.lower()}\n//\n"
EMBL = f"ID   e; 20 AA.\nDE   text\nSQ   SEQUENCE 20 AA;\n     {S}\n//\n"
RELEASE = "GBXYZ1.SEQ          Genetic Sequence Data Bank\n\n      2 loci,   40 bases\n\n\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (RELEASE + GENBANK + RELEASE + GENBANK, "gg"),
        ("CC   Release 1\nXX\n" + EMBL + "downloaded today\n" + EMBL + "end\n", "ee"),
        (GENBANK.strip() + GENBANK.strip() + EMBL.strip() + GENBANK, "ggeg"),
        (f"{GENBANK}>f text\n{S}\n{EMBL}>f text\n{S}", "gfef"),
    ],
    ids=["GenBank releases", "EMBL among text", "joined without newlines", "with FASTA"],
)
def test_flat_files_with_headers_and_joins(cli, protein_model, text, names):
    done = cli("align", "--out", "a2m", protein_model, "-", stdin=text.encode())
    assert (done.out, done.err) == ("".join(f">{name} text\n{S}\n" for name in names), "")


def test_gaps_in_a_flat_file_are_removed(cli, protein_model):
    done = cli("align", "--out", "a2m", protein_model, "-", stdin=EMBL.replace("GHI", "G..H-I").encode())
    assert done.out == f">e text\n{S}\n" and "gap symbols" in done.err


def test_an_entry_without_residues_does_not_take_the_next_ones(cli, protein_model):
    done = cli(
        "align", "--out", "a2m", protein_model, "-", stdin=f"LOCUS       c\nCONTIG      join(x)\n//\n{GENBANK}".encode()
    )
    assert (
        done.out == f">c\n{'-' * 20}\n>g text\n{S}\n"
        and "1 sequence had no residues stored in the file (c)" in done.err
    )


def test_nucleotides_are_respelled(cli, rna_model):
    done = cli("align", "--out", "a2m", rna_model, "-", stdin=b">a\nACGTtXIRy\n")
    assert "".join(done.out.split()[1:]).replace("-", "").upper() == "ACGUUNARY"


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"", "holds no sequences"),
        (b"\n \n", "holds no sequences"),
        (b">a\nACGU\n>\nACGU\n", "line 3: the header has no name"),
        (b">a\nACGU\nAC#U\n", "line 3, sequence a: '#'"),
        (">a\nACßU\n".encode(), "'ß'"),
        (b">a\nACGU\n#CGU\n>b\nACGU\n", "line 3, sequence a: '#'"),
        (b">a\nACGU\n\0\0\0\0", "NUL bytes"),
        (b">a\nAC\0GU\n", "NUL bytes"),
        (b"@a\nACGU\n+\nIIII\nb\nACGU\n+\nIIII\n", "line 5: FASTQ record 2 is damaged: it does not start with @"),
        (b"@a\nACGU\nIIII\n@b\nACGU\n+\nIIII\n", "record 1 is damaged: it has no + line"),
        (b"@a\nACGU\n+\nIIIII\n", "differ in number"),
        (b"\n@CO\tx\nr\t4\t*\t0\t0\t*\t*\t0\t0\tAC", "line 3 is not valid SAM: it has 10 fields"),
        (b"r\t4\t*\t0\t0\t*\t*\t0\t0\tACGU\tII", "line 1 is not valid SAM: its qualities"),
        (b"LOCUS   a\nORIGIN\n 1 acgu\n", "entry a is cut off"),
        (b"LOCUS   a\nORIGIN\n 1 ac\nLOCUS   b\nORIGIN\n 1 acgu\n//\n", "entry a is cut off"),
        (b"LOCUS   a\nORIGIN\n 1 ac\n//\nOCUS   b\nORIGIN\n 1 acgu\n//\n", "no LOCUS or ID line"),
        (f">a\n{S}\n".encode(), "is this a protein?"),
        (b"ACGUACGU\n", "starts with 'ACGUACGU'"),
        (b"@a\nACGU\n+\nIIII\n@b\nACGU\n+\nII\n", "record 2"),
        (b"@a\nACGU\n+\nIIII\n@b\nACGU\n", "record 2"),
        (b"# STOCKHOLM 1.0\na ACGU\n", "not valid stockholm"),
        pytest.param(gzip.compress(b">a\nACGU\n" * 999)[:-12], "truncated", id="cut gzip"),  # its bytes hold the time
        (b"PK\x03\x04", "zip archive"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_bad_input_is_named(cli, rna_model, content, phrase):
    Path("in.fa").write_bytes(content)
    cli("align", rna_model, "in.fa").assert_fails_with(phrase)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Foë Fâmö-Saçvärô", "cp1252"),
        ("Белок", "utf-8"),
        ("Белок", "cp1251"),
        ("激酶蛋白", "gbk"),
        ("キナーゼ", "cp932"),
    ],
)
def test_a_code_page_that_is_not_western_gets_a_note(cli, protein_model, text, encoding):
    Path("in.fa").write_bytes(f">a {text}\nACDEFGHIKLMNPQRSTVWY\n".encode(encoding))
    for done in cli("align", protein_model, "in.fa"), cli("build", "m.h5", "in.fa"):
        assert done.status == 0 and ("is not UTF-8" in done.err) == (encoding not in ("cp1252", "utf-8"))
