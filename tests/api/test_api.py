import doctest
import io
import shutil
from pathlib import Path

import pytest
from pyhmmer import easel

import sceline

S = "ACDEFGHIKLMNPQRSTVWY"


def test_the_public_names():
    assert dir(sceline) == sorted(
        [
            "Alignment",
            "Domain",
            "Library",
            "Model",
            "build_library",
            "ScelineError",
            "ScelineWarning",
            "__version__",
            "build",
            "compare",
            "load",
            "msa",
            "write",
        ]
    )
    members = "align alphabet coupling_map landscape length marginals name sample save save_potts score search"
    assert [name for name in dir(sceline.Model) if name[0] != "_"] == members.split()


def test_the_manuals_examples(example, tmp_path, monkeypatch):
    shutil.copytree(example, tmp_path / "docs" / "example")
    monkeypatch.chdir(tmp_path)
    results = doctest.testfile(str(example.parent / "python.md"), module_relative=False)
    assert results.attempted and not results.failed


def test_strings_pairs_and_pyhmmer_sequences(protein_model):
    model, letters = sceline.load(protein_model), "GG" + S[:9] + S[11:]
    text = easel.TextSequence(name="t", description="two\nlines", accession="A1", sequence=letters)
    found = model.align(iter([letters.lower(), ("p q", letters), text, text.digitize(easel.Alphabet.amino())]))
    assert [(each.name, each.description, each.accession) for each in found] == [
        ("seq1", "", ""), ("p", "q", ""), ("t", "two lines", "A1"), ("t", "two lines", "A1"),
    ]  # fmt: skip
    for each in found:
        assert (each.sequence, each.row) == (letters, f"gg{S[:9]}--{S[11:]}")
        assert each.pointers.tolist() == [*range(3, 12), 0, 0, *range(12, 21)]
        assert each.posteriors.shape == (20,) and each.posteriors[5] > 0.95
    assert model.align([]) == []


@pytest.mark.parametrize("format", ["stockholm", "pfam", "a2m", "afa"])
@pytest.mark.filterwarnings("ignore:.*as unrelated sequence does")
def test_write_gives_the_commands_output(cli, rna_model, example, format):
    expected = cli("align", "--trim", "--out", format, rna_model, example / "sequences.fa").out
    with easel.SequenceFile(example / "sequences.fa") as file:
        alignments = sceline.load(rna_model).align(file, cpu=2)
    text, binary = io.StringIO(), io.BytesIO()
    for target in text, binary, "out":
        sceline.write(alignments, target, format=format, trim=True)
    assert text.getvalue() == binary.getvalue().decode() == Path("out").read_text() == expected


@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.filterwarnings("ignore:.*as unrelated sequence does")
def test_a_pyhmmer_alignment_builds_the_files_model_and_is_left_alone(small_seed, digital):
    with easel.MSAFile(small_seed, digital=digital) as file:
        alignment = file.read()
    before = alignment.copy()
    probe = ["GGGCGCAGUAAGCGCAUCCGUUCGAUGCGCAAAG"]
    scores = [sceline.build(seed, hand=True, strength=0).align(probe)[0].score for seed in (alignment, small_seed)]
    assert scores[0] == scores[1]
    assert alignment == before


@pytest.mark.filterwarnings("ignore:.*as unrelated sequence does")
def test_misuse(protein_model, rna_model):
    protein, rna = sceline.load(protein_model), sceline.load(rna_model)
    for wrong in S, [b"ACD"], [("a", "b", "c")]:
        with pytest.raises(TypeError):
            protein.align(wrong)
    with pytest.raises(sceline.ScelineError, match="sequence seq2: 'E'"):
        rna.align(["ACGU", S])
    with pytest.raises(sceline.ScelineError, match="different models"):
        sceline.write(protein.align([S]) + rna.align(["ACGU"]), io.BytesIO())
    with pytest.raises(sceline.ScelineError, match="no alignments"):
        sceline.write([], io.BytesIO())
    with pytest.warns(sceline.ScelineWarning, match="gap symbols"):
        protein.align(["AC-D"])
