import numpy as np
import pytest

from risnet import RisnetError
from risnet.io.formats.touchstone import read_network

skrf = pytest.importorskip("skrf")

PAIR = "2.4 0.1 0 0.2 0 0.3 0 0.4 0\n"
LATER = PAIR.replace("2.4", "2.5")
HEAD = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"
BY_COLUMNS = [[0.1, 0.3], [0.2, 0.4]]


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="pair.s2p", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return read_network(tmp_path / name)

    return read_text


def numbers(values):
    return " ".join(f"{value.real:.17g} {value.imag:.17g}" for value in values)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes_is_read_back(read, ports, form):
    random = np.random.default_rng(ports)
    matrices = random.normal(size=(3, ports, ports, 2)) @ [1, 1j]
    sweep = skrf.Frequency.from_f([1, 2, 3], unit="MHz")
    for reference in (75, 40 + random.random((3, ports, 2)) @ [20, 5j]):
        network = skrf.Network(frequency=sweep, s=matrices, z0=reference, name="n")
        text = network.write_touchstone(return_string=True, form=form, write_z0=np.ndim(reference))
        found = read(text, f"n.s{ports}p")
        assert found.frequencies.tolist() == [1e6, 2e6, 3e6]
        assert np.allclose(found.scattering, matrices)
        assert np.allclose(found.reference, reference)


@pytest.mark.parametrize(("ports", "order"), [(2, "21_12"), (2, "12_21"), (4, None)])
@pytest.mark.parametrize("shape", ["Full", "Upper", "Lower"])
@pytest.mark.parametrize("parameter", "SYZ")
def test_version_2_has_triangles_and_plain_ohms_and_siemens(read, ports, order, shape, parameter):
    half = np.random.default_rng(0).normal(size=(ports, ports, 2)) @ [5, 5j]
    z, reference = half + half.T + 60 * np.eye(ports), 40.0 + 10 * np.arange(ports)
    normalised = z / np.sqrt(np.outer(reference, reference))
    s = np.linalg.solve(normalised + np.eye(ports), normalised - np.eye(ports))
    matrix = {"S": s, "Y": np.linalg.inv(z), "Z": z}[parameter]
    rows = [
        {"Full": row, "Upper": row[m:], "Lower": row[: m + 1]}[shape]
        for m, row in enumerate(matrix)
    ]
    lines = [
        f"[Version] 2.0\n# GHz {parameter} RI R 50\n[Number of Ports] {ports}",
        f"[Two-Port Data Order] {order}" if order else "",
        "[Number of Frequencies] 1\n[Reference] ! one to a line",
        *map(str, reference),
        f"[Matrix Format] {shape}\n[Begin Information]\n[Maker] 7\n1 2\n[End Information]",
        "[Network Data]\n2.4",
        *map(numbers, rows),
        "[End]",
    ]
    network = read("\n".join(lines), "array.ts")
    assert np.allclose(network.scattering, s)
    assert np.allclose(network.reference, reference)


@pytest.mark.parametrize(
    "text",
    [
        "# RI\n" + PAIR,
        "# S RI GHz R 50 ! 23 °C\n# MHz Z MA R 1\n" + PAIR,
        "#\n" + PAIR,
        "! Port impedances 75 75\n! Port Impedance 75 0 75 0\n! Gamma 1\n# RI\n" + PAIR,
        "# RI\n" + PAIR + "! Port impedance: 75 ohm\n! Port impedance 75 75\n",
        "# RI\n" + PAIR + LATER + "2.4 0.7 0.6 69 0.4\n2.5 0.7 0.6 69 0.4\n",
        "# RI\n" + PAIR + "2.4 0.7 0.6 69 0.4\n",
        "# RI\n" + 2 * PAIR.replace("0.3", "\n0.3"),
        HEAD + "[Two-Port Data Order] 21_12\n[Number of Noise Frequencies] 1\n[Network Data]\n"
        f"{PAIR}[Noise Data]\n2.4 0.7 0.6 69 19\n[End]\n! done",
        HEAD + "[Two-Port Data Order] 12_21\n[Network Data]\n2.4 .1 0 .3 0 .2 0 .4 0\n[End]",
        HEAD + "[Mixed-Mode Order] S2 S1\n[Network Data]\n2.4 .4 0 .3 0 .2 0 .1 0\n[End]",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_ordinary_forms_read_as_the_plain_one(read, text, encoding):
    network = read(text, encoding=encoding)
    assert network.frequencies[0] == 2.4e9
    assert np.allclose(network.scattering, BY_COLUMNS)
    assert (network.reference == 50).all()


@pytest.mark.parametrize("block", ["60 1 70 2", "60 1\n!  70 2", "60 1 0 0\n! 0 0 70 2"])
def test_hfss_gives_the_reference_after_each_frequency(read, block):
    comments = f"! Gamma ! 0 50 0 50\n! Port Impedance{block}\n\n"
    network = read("# GHz S RI\n" + PAIR + comments + LATER + comments)
    assert network.reference.tolist() == 2 * [[60 + 1j, 70 + 2j]]
    assert network.definition == "traveling"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PAIR, "option line first"),
        ("# GHz MHz\n" + PAIR, "'mhz'"),
        ("# GHz S RI 75\n" + PAIR, "'75'"),
        ("# R 0\n" + PAIR, "above zero"),
        ("# R 50 60 70\n" + PAIR, "for 2 ports"),
        ("#\n" + PAIR.replace(".", ","), "line 2"),
        ("#\n" + LATER + PAIR, "do not rise"),
        ("#\n1 0.1 0\n2 0.1 0\n3 0.1 0\n", "other ports"),
        ("#\n" + PAIR + "! Port Impedance 60 0 60 0\n" + LATER, "1 of 2 frequencies"),
        ("# Z\n" + PAIR + "! Port Impedance 60 0 60 0\n", "export S"),
        ("#\n[Matrix Format] Full\n" + PAIR, r"\[Version\] is missing"),
        (HEAD.replace("2.0", "3.0") + PAIR, r"\[Version\] is 3.0"),
        (HEAD.replace("] 2\n", "] 3\n") + PAIR, "the name says 2"),
        (HEAD + "[Number of Frequencies] 2\n" + PAIR, "is 2, but the file has 1"),
        (HEAD + "[Number of Noise Frequencies] 1\n" + PAIR, "is 1, but the file has 0"),
        (HEAD + "[Reference] 50\n[Network Data]\n" + PAIR, "for 2 ports"),
        (HEAD + "[Matrix Format] Upper\n" + PAIR, "9 numbers, expected 7"),
        (HEAD + "[Matrix Format] Diagonal\n" + PAIR, "full or lower or upper"),
        (HEAD + "[Two-Port Data Order] 11_22\n" + PAIR, "21_12 or 12_21"),
        (HEAD + "[Mixed-Mode Order] D1,2 C1,2\n" + PAIR, "single-ended"),
        (HEAD + "[Scale] 2\n" + PAIR, "line 4"),
        (HEAD + PAIR + "[End]\n" + LATER, r"after \[End\]"),
        (HEAD + PAIR.strip(), r"without \[End\]"),
    ],
)
def test_what_a_file_states_is_checked(read, text, words):
    with pytest.raises(RisnetError, match=words):
        read(text)
