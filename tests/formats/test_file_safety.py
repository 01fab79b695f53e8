"""No input is cut short in silence, and no file is replaced or truncated that the user did not give up."""

import bz2
import gzip
import io
import lzma
import shutil
import subprocess
from pathlib import Path

import h5py
import pysam
import pytest
from helpers.families import plain_family, read_model, unaligned, write_fasta
from helpers.paths import DATA

import sceline
from sceline.cli import hmmalign
from sceline.cli.main import COMMANDS, load_command, main
from sceline.formats import compression
from sceline.formats.profiles.easel_hmm import parse_hmm
from sceline.formats.text import read_text

HALVES = [
    "".join(f">{half}{k}\n{row}\n" for k, row in enumerate(unaligned(plain_family(10)))).encode() for half in "ab"
]
COMPRESS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 255]) + data[place + 1 :]


# Per kind of file: its bytes from two streams, and what gzip, bzip2 and xz make of it. A number is of the streams read.
STREAMS = {
    "joined": (lambda a, b: a + b, 2, 2, 2),
    "padded at the end": (lambda a, b: a + b + bytes(512), 2, 2, 2),
    "padded between": (lambda a, b: a + bytes(8) + b, 2, 2, 2),
    "oddly padded": (lambda a, b: a + b + bytes(3), 2, 2, "error"),
    "trailing text": (lambda a, b: a + b + b"garbage\n", "2, noted", "2, noted", "error"),
    "later magic damaged": (lambda a, b: a + flipped(b, 1), "1, noted", "1, noted", "error"),
    "later header damaged": (lambda a, b: a + flipped(b, 2 if b.startswith(b"\x1f") else 8), *["error"] * 3),
    "later data damaged": (lambda a, b: a + flipped(b, 40), *["error"] * 3),
    "cut in the later one": (lambda a, b: a + b[:-3], *["error"] * 3),
    "cut in its magic": (lambda a, b: a + b[:1], *["error"] * 3),
}


@pytest.mark.parametrize("chunk", [1, 7, 1 << 16])
@pytest.mark.parametrize("kind", STREAMS)
@pytest.mark.parametrize("tool", COMPRESS)
def test_every_stream_is_read_or_the_user_is_told(cli, monkeypatch, family_model, tool, kind, chunk):
    monkeypatch.setattr(compression, "_CHUNK_BYTES", chunk)
    make, *outcomes = STREAMS[kind]
    expected = str(outcomes[list(COMPRESS).index(tool)])
    done = cli("align", "--out", "a2m", family_model, "-", stdin=make(*map(COMPRESS[tool], HALVES)))
    if expected == "error":
        done.assert_fails_with("damaged or truncated")
    else:
        assert done.status == 0 and done.out.count(">") == 10 * int(expected[0])
        assert ("other bytes after its compressed data" in done.err) == ("noted" in expected)


@pytest.mark.parametrize("tool", COMPRESS)
def test_large_and_empty_streams_come_out_whole(tmp_path, tool):
    parts = [b"A" * 3_000_000, b"", HALVES[0] * 2000, b""]
    (tmp_path / "z").write_bytes(b"".join(map(COMPRESS[tool], parts)))
    assert "".join(read_text(tmp_path / "z")).encode() == b"".join(parts)


def test_damage_between_bgzips_blocks_is_an_error(cli, family_model):
    Path("in.fa").write_bytes(HALVES[0])
    pysam.tabix_compress("in.fa", "in.gz")
    data = Path("in.gz").read_bytes()
    assert cli("align", family_model, "-", stdin=data + b"garbage").status == 0
    cli("align", family_model, "-", stdin=flipped(data, len(data) - 28)).assert_fails_with("damaged")


@pytest.fixture
def profile(cli, family_model):
    Path("x.hmm").write_bytes(read_model(family_model).profile)
    Path("in.fa").write_bytes(HALVES[0])
    return Path("x.hmm").read_bytes()


def test_trailing_bytes_are_noted_for_seeds_and_libraries_too(cli, profile):
    Path("x.gz").write_bytes(gzip.compress(profile * 2) + profile)
    rows = "".join(f"r{number} {row}\n" for number, row in enumerate(plain_family(4)))
    Path("seed.gz").write_bytes(gzip.compress(f"# STOCKHOLM 1.0\n{rows}//\n".encode()) + b"more")
    lines = "info x.gz", "search x.gz in.fa", "build m.h5 seed.gz", "build --all l.h5 seed.gz", "score m.h5 seed.gz"
    for line in lines:
        done = cli(*line.split())
        assert done.status == 0 and "other bytes after its compressed data" in done.err, line


def binary(profile):
    parse_hmm(profile).write(stream := io.BytesIO(), binary=True)
    return stream.getvalue()


@pytest.mark.parametrize("before", ["# a comment, longer than the first look\n", "\n" * 40, " \r\n#\r\n  # HMM\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blank_lines_and_comments_may_surround_a_profile(cli, profile, family_model, before, encoding):
    Path("y.hmm").write_text(before + profile.decode() + before, encoding)
    assert cli("align", "y.hmm", "in.fa").out == cli("align", "x.hmm", "in.fa").out != ""
    assert cli("build", "--hmm", "y.hmm", "m.h5", family_model.with_suffix(".sto")).status == 0


@pytest.mark.parametrize("left", [None, b"", b"see the pressed files\n"])
def test_a_library_of_which_only_the_pressed_form_is_left(cli, profile, family_model, left):
    expected = cli("align", "x.hmm", "in.fa").out
    Path("x.hmm.h3m").write_bytes(binary(profile))
    Path("x.hmm").unlink() if left is None else Path("x.hmm").write_bytes(left)
    assert cli("align", "--noprob", "x.hmm", "in.fa").out.count("\na") == expected.count("\na") == 10
    assert sceline.Library("x.hmm").names() == ["family"]
    cli("align", "-o", "x.hmm.h3m", "x.hmm", "in.fa").assert_fails_with("it is also an input")
    for more in [], ["--all"]:
        assert cli("build", *more, "--hmm", "x.hmm", "x.h5", named_seed(family_model)).status == 0
    assert cli("align", "x.hmm", "in.fa").err == ""  # the model beside it is found


def named_seed(family_model):
    text = family_model.with_suffix(".sto").read_text()
    Path("seed.sto").write_text(text.replace("1.0\n", "1.0\n#=GF ID family\n", 1))
    return "seed.sto"


@pytest.mark.parametrize("form", [bytes, binary])
@pytest.mark.parametrize("whole", [0, 1])
def test_a_library_that_is_cut_off_anywhere_is_called_truncated(cli, profile, form, whole):
    data = form(profile)
    for size in [*[1, 2, 3][: 3 * whole], 4, 10, 16, 20, 150, 1000, len(data) - 3]:
        Path("cut.hmm").write_bytes(data * whole + data[:size])
        for line in "search cut.hmm in.fa", "info cut.hmm":
            cli(*line.split()).assert_fails_with("cut.hmm", "is truncated")


@pytest.mark.parametrize(
    "line",
    [
        "align -o x.h5 x.hmm in.fa",
        "align --sfile x.h5 x.hmm in.fa",
        "search --tblout x.h5 x.hmm in.fa",
        "sample -o x.h5 x.hmm in.fa",
        "landscape -o x.h5 x.hmm in.fa",
        "score -o x.h5 x.hmm in.fa",
        "compare --model x.hmm --tsv x.h5 in.fa in.fa",
        "info --hmm-out x.h5 x.hmm",
        "align --scheduler x.h5 -o x.h5 other.hmm in.fa",
    ],
)
def test_an_output_does_not_replace_an_input_that_was_not_named_as_one(cli, profile, family_model, line):
    shutil.copy(family_model, "x.h5")
    shutil.copy("x.hmm", "other.hmm")
    cli(*line.split()).assert_fails_with("cannot write x.h5: it is also an input")
    assert Path("x.h5").read_bytes() == family_model.read_bytes()


def test_a_file_beside_a_model_is_no_input(cli, profile, family_model):
    shutil.copy(family_model, "x.model")
    Path("x.h5").write_text("an earlier result")
    assert cli("align", "-o", "x.h5", "x.model", "in.fa").status == 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_build_replaces_no_alignment_sequences_or_profile(cli, profile, family_model, pack):
    formats = "stockholm", "afa", "clustal", "phylip", "selex", "psiblast"
    kept = [cli("align", "--out", format, family_model, "in.fa").out.encode() for format in formats]
    kept += [profile, binary(profile), b"; a comment\n>a\nAC\n", b"@r\nAC\n+\nII\n", b"LOCUS       A\nORIGIN\n//\n"]
    seed = write_fasta("b.afa", plain_family(4))
    for data in map(pack, kept):
        Path("a").write_bytes(data)
        cli("build", "a", seed).assert_fails_with("cannot write a: it holds", "the model to write comes first")
        cli("build", "--all", "a", named_seed(family_model)).assert_fails_with("cannot write a: it holds")
        with pytest.raises(sceline.ScelineError, match="cannot write"):
            sceline.build_library("seed.sto", "a")
        assert Path("a").read_bytes() == data
    for data in b"", b"to be made\n", family_model.read_bytes()[:700], pack(family_model.read_bytes()):
        Path("a").write_bytes(data)
        assert cli("build", "a", seed).status == 0 and read_model("a").name == "b"


@pytest.mark.parametrize("mode", ["r+", "a"])
def test_hdf5_reads_a_library_but_cannot_cut_it_short(tmp_path, family_model, mode):
    library = tmp_path / "library.h5"
    data = b"".join(path.read_bytes() for path in (family_model, DATA / "format-1.h5", DATA / "format-2.h5"))
    library.write_bytes(data)
    with pytest.raises(OSError):
        h5py.File(library, mode)
    with h5py.File(library) as root:
        assert root["chain/fields"].shape == (34, 21) and list(root.attrs) == ["format_version"]
    assert library.read_bytes() == data and len(list(sceline.Library(library))) == 3


def test_the_stand_in_notes_only_a_model_that_is_there_and_cannot_be_used(cli, capfd, profile, protein_model):
    def notes():
        assert main(["x.hmm", "in.fa"], hmmalign.program) == 0
        return capfd.readouterr().err

    assert notes() == "" and "plain profile" in cli("align", "x.hmm", "in.fa").err
    shutil.copy(protein_model, "x.h5")
    assert "x.h5 is a model of another profile" in notes()


def test_quiet_drops_the_notes_but_not_the_results_or_errors(cli, monkeypatch, profile):
    loud = cli("align", "x.hmm", "in.fa")
    quiet = cli("align", "--quiet", "x.hmm", "in.fa")
    assert loud.err and (quiet.out, quiet.err) == (loud.out, "")
    for value, expected in ("1", quiet), ("0", loud), ("", loud):
        monkeypatch.setenv("SCELINE_QUIET", value)
        assert cli("align", "x.hmm", "in.fa") == expected
    cli("align", "--quiet", "x.hmm", "absent.fa").assert_fails_with("absent.fa")
    for name in COMMANDS:
        assert "--quiet" in [each for option in load_command(name)[0].declared for each in option.names]


@pytest.mark.parametrize("tool", COMPRESS)
def test_the_table_of_streams_is_what_the_tools_do(tool):
    """But for zeros between streams, where gzip and bzip2 stop with a warning, and we lose nothing by going on."""
    if not shutil.which(tool):
        pytest.skip(f"needs {tool}")
    for kind, (make, *outcomes) in STREAMS.items():
        done = subprocess.run([tool, "-dc"], input=make(*map(COMPRESS[tool], HALVES)), capture_output=True)
        has_failed = done.returncode not in ((0, 2) if tool == "gzip" else (0,))
        found = "error" if has_failed else str(done.stdout.count(b">") // 10)
        expected = str(outcomes[list(COMPRESS).index(tool)]).partition(",")[0]
        assert found == expected or (kind == "padded between" and tool != "xz"), kind
