import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers.families import editable, read_model, resealed
from helpers.paths import DATA
from helpers.random_models import random_hamiltonian, with_random_ends
from numpy.testing import assert_array_equal

import sceline
from sceline._frozen import replace
from sceline.model.file import write_model
from sceline.model.file_header import FORMAT_VERSION


@pytest.mark.parametrize("kind", ["paper", "patterned"])
def test_a_model_comes_back_whole(protein_model, paper_model, tmp_path, kind):
    model = read_model(protein_model)
    hamiltonian = random_hamiltonian(np.random.default_rng(0), kind, model.length, model.alphabet)
    if kind == "patterned":
        refund = hamiltonian.chain.begin * np.ones((2, 1, 1), np.float32)
        hamiltonian = replace(hamiltonian, chain=replace(hamiltonian.chain, refund=refund), excess=1.5)
        hamiltonian = with_random_ends(np.random.default_rng(0), hamiltonian)
    else:
        model = replace(model, kind="paper", significance=read_model(paper_model).significance)
    model = replace(model, hamiltonian=hamiltonian, name="naïve")
    with open(tmp_path / "m.h5", "wb") as stream:
        write_model(model, stream)
    again = read_model(tmp_path / "m.h5")
    assert {**vars(again), "hamiltonian": None} == {**vars(model), "hamiltonian": None}
    for part in "chain", "guide", "couplings", "ends":
        assert (getattr(again.hamiltonian, part) is None) == (getattr(hamiltonian, part) is None)
        for name, values in getattr(getattr(hamiltonian, part), "__dict__", {}).items():
            assert_array_equal(getattr(getattr(again.hamiltonian, part), name), values)
    assert again.hamiltonian.excess == hamiltonian.excess
    with h5py.File(tmp_path / "m.h5") as plain:
        assert plain.attrs["format_version"] == 2
        assert_array_equal(plain["couplings/blocks"], hamiltonian.couplings.blocks)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_every_format_version_opens_whole(version):
    """Each was made by `sceline build --hand --patterns 2 format-N.h5 docs/example/seed.sto`. Never replace one.

    That of format 3 also had `--hmm`, with the model that `cmbuild --hand` makes of that seed.
    """
    expected = json.loads((DATA / f"format-{version}.json").read_text())
    model = read_model(DATA / f"format-{version}.h5")
    assert (model.name, model.length, model.seed.checksum) == ("simulated", 63, expected["checksum"])
    assert model.seed.structure.count("(") == 18 and b"NAME  simulated" in model.profile
    assert version < 3 or (len(model.covariance.pairs), model.covariance.header.local_end) == (18, 0.05)
    (found,) = sceline.load(DATA / f"format-{version}.h5").align([expected["row"].replace("-", "")])
    assert found.row == expected["row"]
    assert found.energy == pytest.approx(expected["energy"], abs=1e-3)


def test_the_table_of_contents_gives_the_bytes_that_hdf5_does(rna_model):
    data = rna_model.read_bytes()
    contents, start = json.loads(data[512:].partition(b"\n")[0]), data.index(b"\x89HDF")
    with h5py.File(rna_model) as root:
        for name, (kind, shape, offset) in contents["datasets"].items():
            assert_array_equal(np.ndarray(shape, kind, data, start + offset), root[name], strict=True)
    assert contents["name"] == "simulated" and len(contents["datasets"]) > 10


def test_a_file_from_a_machine_of_the_other_byte_order(rna_model, tmp_path):
    image = editable(rna_model)
    with h5py.File(image, "r+") as root:
        swap("chain/fields", lambda values: values.astype(values.dtype.newbyteorder()))(root)
    (tmp_path / "m.h5").write_bytes(resealed(image.getvalue()))
    assert_array_equal(*(read_model(path).hamiltonian.chain.fields for path in (tmp_path / "m.h5", rna_model)))


def test_any_changed_byte_or_length_is_refused(protein_model, tmp_path):
    image, path = protein_model.read_bytes(), tmp_path / "m.h5"
    places = [*range(130), *np.random.default_rng(0).integers(len(image), size=200), len(image) - 1]
    for place in places:
        for damaged in (
            image[:place],
            image[:place] + bytes([image[place] ^ 1]) + image[place + 1 :],
            image + b"\0",
        ):
            path.write_bytes(damaged)
            with pytest.raises(sceline.ScelineError, match=r"damaged|truncated|empty|not a sceline|newer"):
                read_model(path)


def test_other_files_are_named_for_what_they_are(cli, protein_model):
    Path("new.h5").write_bytes(protein_model.read_bytes().replace(b"format 2", b"format 9", 1))
    cli("info", "new.h5").assert_fails_with("new.h5", "format 9", "newer sceline")
    cli("info", "--hmm-out", "p.hmm", protein_model)
    assert "plain profile" in cli("info", "p.hmm").err
    h5py.File("other.h5", "w").close()
    cli("info", "other.h5").assert_fails_with("not a sceline model")


def swap(name, change):
    def edit(root):
        values = change(root[name][()])
        del root[name]
        if values is not None:
            root[name] = values

    return edit


def metadata(change):
    def rewrite(values):
        entries = json.loads(values.tobytes())
        change(entries)
        return np.frombuffer(json.dumps(entries).encode(), np.uint8)

    return swap("metadata", rewrite)


def misshapen_patterns(root):
    root.pop("couplings/patterns", None)
    root["couplings/patterns"] = np.zeros((5, 5, 2), np.float32)


def enormous(root):
    del root["couplings/blocks"]
    root.create_dataset("couplings/blocks", (10**10, 5, 5), np.float32, chunks=(1, 5, 5))


@pytest.mark.parametrize(
    ("edit", "phrase"),
    [
        (
            swap("chain/fields", lambda values: values * np.float32("nan")),
            "fields holds a value that is not finite",
        ),
        (swap("couplings/blocks", lambda values: values + np.float32("inf")), "blocks holds"),
        (swap("chain/end", lambda values: values[1:]), "end has shape"),
        (swap("chain/fields", lambda values: values.ravel()), "fields must be a table"),
        (swap("chain/begin", lambda values: None), "chain/begin is missing"),
        (swap("chain/begin", lambda values: h5py.SoftLink("/chain/end")), "chain/begin is missing"),
        (swap("chain/begin", lambda values: values.astype("S4")), "has type"),
        (swap("couplings/pairs", lambda values: values + 60), "pairs must be columns"),
        (swap("couplings/pairs", lambda values: values[:, ::-1]), "pairs must be columns"),
        (swap("couplings/pairs", lambda values: values * 0 + values[0]), "one pair twice"),
        (swap("profile", lambda values: values[:500]), "profile"),
        (swap("metadata", lambda values: values[:20]), "invalid"),
        (metadata(lambda entries: entries.update(alphabet="amino")), "letters of the amino alphabet"),
        (metadata(lambda entries: entries.update(name=3)), "name is not of type str"),
        (metadata(lambda entries: entries.pop("seed")), "seed"),
        (metadata(lambda entries: entries["seed"].update(structure="()")), "annotation"),
        (metadata(lambda entries: entries["seed"]["match_columns"].pop()), "match columns"),
        (metadata(lambda entries: entries["inference"].update(betas=[])), "schedule"),
        (metadata(lambda entries: entries["inference"].update(betas=["1"])), "betas"),
        (metadata(lambda entries: entries["inference"].update(calibration=[1])), "calibration"),
        (swap("chain/long_insertions", lambda values: values[1:]), "long_insertions has shape"),
        (swap("chain/refund", lambda values: values[:1]), "refund has shape"),
        (swap("ends/hypotheses", lambda values: np.vstack([values] * 3)), "hypotheses has shape"),
        (swap("ends/local", lambda values: None), "ends/local is missing"),
        (metadata(lambda entries: entries.update(reach=-1)), "reach"),
        (metadata(lambda entries: entries["ends"].update(background_weight=0)), "background"),
        (misshapen_patterns, "patterns has shape"),
        (enormous, "larger than the file"),
    ],
)
def test_a_right_checksum_does_not_excuse_wrong_contents(cli, rna_model, edit, phrase):
    image = editable(rna_model)
    with h5py.File(image, "r+") as root:
        edit(root)
    Path("m.h5").write_bytes(resealed(image.getvalue()))
    cli("info", "m.h5").assert_fails_with("m.h5", phrase)
