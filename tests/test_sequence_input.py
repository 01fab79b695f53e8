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
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "gzipped UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "FASTQ": f"@one café  au lait\n{S}\n+\n{'@' * 20}\n@two\n{S[:12]}{S[14:]}\n+\n{'I' * 18}\n".encode(),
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
        (b">a\nACGU>b\nACGU\n", "must start its own line"),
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
