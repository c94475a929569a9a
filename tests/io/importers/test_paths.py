import itertools
import re

import numpy as np
import pytest
import scipy.io

from risnet.errors import InputError
from risnet.io import from_paths, read_paths

TEXT = "10 1e-8 -50.5 20 5 200 -5\n-70 3e-8 -60 140 -30 75 40\n<ue>\n<ue>\n0 0 0 0 0 60 0\n"
GERMAN = TEXT.replace(" ", ";").replace(".", ",")
HEADER = "Phase (°),ToA (s),Power (dBm),userAzimuth,el_ue,RIS az,Elevation 2\n"
TABLES = [
    [[10, 1e-8, -50.5, 20, 5, 200, -5], [-70, 3e-8, -60, 140, -30, 75, 40]],
    [],
    [[0, 0, 0, 0, 0, 60, 0]],
]


def test_every_factory_channel_is_one_of_the_traced_users(shared):
    folder = shared / "data" / "factory"
    traced = from_paths(read_paths(folder / "Info_RM.txt"), 64, sent_dbm=30).numpy()
    assert traced.shape == (1, 280, 64, 1)
    for channel in scipy.io.loadmat(folder / "circulator.mat")["ris"].reshape(600, 64, 1):
        distance = np.linalg.norm(traced[0] - channel, axis=(1, 2)).min()
        assert distance < 1e-12 * np.linalg.norm(channel)


def test_a_line_array_has_the_usual_steering_vector():
    ris = from_paths(TABLES, 4, sent_dbm=20)
    np.testing.assert_allclose(ris[0, 2, :, 0], [0.1, 0.1j, -0.1, -0.1j], atol=1e-15)
    assert not ris[0, 1].any()


def test_a_band_turns_each_path_by_its_delay():
    offsets = np.array([-2e7, 0, 5e6])
    ris = from_paths([[[0, 1e-8, 0, 0, 0, 90, 0]]], 2, sent_dbm=0, frequencies=offsets, band=True)
    assert ris.shape == (1, 3, 1, 2, 1)
    np.testing.assert_allclose(ris[0, :, 0, 1, 0], np.exp(-2j * np.pi * offsets * 1e-8))
    with pytest.raises(InputError, match="delay of 10; expected seconds"):
        from_paths([[[0, 10, 0, 0, 0, 90, 0]]], 2, sent_dbm=0, frequencies=offsets)


def test_planar_arrays_match_distances_to_far_sources():
    def shortening(position, azimuth, elevation):
        """Wavelengths by which an element is nearer than the origin to a distant point."""
        azimuth, elevation = np.radians([azimuth, elevation])
        horizontal = np.cos(elevation) * np.exp(1j * azimuth)
        point = 1e7 * np.array([horizontal.real, horizontal.imag, np.sin(elevation)])
        return 1e7 - np.linalg.norm(point - 0.4 * np.array(position))

    frequencies = [-2e7, 5e6]
    ris = from_paths(
        TABLES, (3, 1, 2), (1, 2, 2), sent_dbm=10, spacing=0.4, frequencies=frequencies
    )
    assert ris.shape == (2, 3, 6, 4)
    expected = np.zeros((2, 6, 4), complex)
    for (f, offset), (m, element), (n, antenna), row in itertools.product(
        enumerate(frequencies),
        enumerate(np.ndindex(3, 1, 2)),
        enumerate(np.ndindex(1, 2, 2)),
        TABLES[0],
    ):
        cycles = shortening(antenna, *row[3:5]) + shortening(element, *row[5:]) - offset * row[1]
        expected[f, m, n] += 10 ** ((row[2] - 10) / 20) * np.exp(
            2j * np.pi * (cycles + row[0] / 360)
        )
    np.testing.assert_allclose(ris[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("paths", "elements", "words"),
    [
        (TABLES, (8, 8), "three counts"),
        (TABLES, 0, "positive count"),
        (TABLES[0], 8, "for each user a table"),
        ("paths.txt", 8, "read_paths"),
        ([[[0, 0, np.nan, 0, 0, 0, 0]]], 8, "NaN"),
        ([[[0, 0, 0, 0, 0, 0, 120]]], 8, "zenith"),
    ],
)
def test_wrong_paths(paths, elements, words):
    with pytest.raises(InputError, match=words):
        from_paths(paths, elements, sent_dbm=30)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace(" ", "\t").encode("utf-16"),
        TEXT.replace(" ", ", ").replace("<ue>", "<UE>,,,,,,").encode(),
        TEXT.replace(" ", ";").replace("-", "−").encode(),
        ("Hall 3, 60 GHz, 280 users, 10 paths\n2024-01-05 12:30\n\n" + TEXT).encode(),
        ("Phase and power at the RIS, per user\n" + TEXT).encode(),
        (HEADER + "-----\n" + TEXT.replace(" ", ",")).encode(),
        (HEADER + TEXT.replace("<ue>\n", "<ue>\n" + HEADER)).encode(),
        ("0,1,2,3,4,5,6\n" + TEXT.replace(" ", ",")).encode(),
        ("sep=;\nTitle;;;;;;\n" + HEADER.replace(",", ";") + GERMAN).encode("utf-8-sig"),
        ("sep=|\n" + GERMAN.replace(";", "|")).encode(),
        GERMAN.encode(),
        ("```csv\n" + HEADER.replace("dBm", "D Bm") + TEXT + "```").encode(),
        GERMAN.replace(";", "\t").encode("utf-16"),
        re.sub(r"([^;\n]+)", r'"\1"', GERMAN).replace(";", ",").encode(),
        TEXT.replace(" ", ",\t").encode(),
        ("### Paths ###\n" + TEXT).encode(),
        ("# Größe\n\n" + TEXT + "\n\n").encode("cp1252"),
    ],
)
def test_text_as_people_save_it(tmp_path, content):
    (tmp_path / "p.txt").write_bytes(content)
    assert [table.tolist() for table in read_paths(tmp_path / "p.txt")] == TABLES


def test_a_header_places_the_columns(tmp_path):
    rows = [",ris_el,ris_az,ue_el,ue_az,power,delay,phase,kind", "0,-5,200,5,20,-50.5,1e-8,10,wall"]
    (tmp_path / "p.csv").write_text("\n".join(rows))
    assert read_paths(tmp_path / "p.csv")[0].tolist() == TABLES[0][:1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("-50.5", "-50,5"), "line 1 .* decimal points"),
        (TEXT.replace(" 40\n", "\n"), "line 2"),
        (TEXT.replace("-60", "nan"), "line 2"),
        ("Title\n" + TEXT.replace(" -5\n", "\n"), "line 2"),
        (HEADER + TEXT.replace("10 1e-8", "ten 1e-8"), "line 2"),
        (HEADER + "10 1e-8\n" + TEXT, "line 2"),
        (HEADER + "NA,NA,NA,NA,NA,NA,NA\n" + TEXT, "line 2"),
        (TEXT.replace("10 1e-8 -50.5 20 5", "10° 1e-8s -50.5dBm 20° 5°"), "line 1"),
        (TEXT.replace("<ue>", "next user", 1), "line 3"),
        (GERMAN.replace("-70", "####"), "line 2"),
        (GERMAN.replace("-60", ""), "line 2"),
        (GERMAN.replace("140", "1.400"), "line 1 has decimal commas and line 2 decimal points"),
        (HEADER.replace("(s)", "(ns)") + TEXT, "where the delay belongs"),
        ("delay phase power az el az el\n" + TEXT, "'delay' where the phase belongs"),
        ("phase delay power ris_az ris_el az el\n" + TEXT, "where the user azimuth"),
        (HEADER, "no paths"),
        (TEXT.replace("-70", "#N/A"), "line 2"),
        (TEXT.replace("-70", "#DIV/0!"), "line 2"),
        ("# nothing\n", "no paths"),
    ],
)
def test_doubtful_text_is_refused(tmp_path, text, words):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        read_paths(tmp_path / "p.txt")


NAMES = ["Phase (deg)", "Delay (s)", "Power (dBm)", "user_az", "user_el", "ris_az", "ris_el"]
FIRST, SECOND = ([str(number) for number in row] for row in TABLES[0])


@pytest.fixture
def read(tmp_path):
    """(rows of cells or whole lines, separator) -> the tables of that file, as lists."""

    def read_rows(rows, separator=",", **options):
        lines = (row if isinstance(row, str) else separator.join(row) for row in rows)
        (tmp_path / "p.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return [table.tolist() for table in read_paths(tmp_path / "p.txt", **options)]

    return read_rows


@pytest.mark.parametrize("separator", [",", ";", "\t", "\t\t", " ", ", ", "|"])
@pytest.mark.parametrize("mark", ["", "# ", "%", "# Columns: "])
def test_a_header_is_obeyed_or_refused_whatever_separates_it(read, separator, mark):
    order = [2, 6, 0, 5, 1, 4, 3]
    header, *rows = ([row[place] for place in order] for row in (NAMES, FIRST, SECOND))
    header = mark + separator.join(header)
    assert read([header, *rows], separator) == TABLES[:1]
    for unit in ("ns", "nanoseconds", "ticks"):
        with pytest.raises(InputError, match="where the delay belongs"):
            read([header.replace("(s)", f"({unit})"), *rows], separator)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("place", [0, 3, 7])
@pytest.mark.parametrize(
    "note", ["line of sight through the open door to the hall", "", "wall #3 at 50%", '"a,\t;\nb"']
)
def test_a_column_of_text_costs_no_path(read, separator, place, note):
    notes = zip((NAMES, FIRST, SECOND), ("note", note, "wall"), strict=True)
    rows = [[*row[:place], text, *row[place:]] for row, text in notes]
    assert read(rows, separator) == TABLES[:1]
    with pytest.raises(InputError, match=r"line \d"):
        read(rows[1:], separator)


def test_notes_and_comments_may_follow_a_path(read):
    assert read([[*NAMES, "note"], [*FIRST, "north wall"], SECOND], " ") == TABLES[:1]
    for separator in " ,":
        rows = [separator.join(FIRST) + " # 1, of 2", '# a 5" pipe, "rusty', SECOND]
        assert read(rows, separator) == TABLES[:1]


def test_each_table_has_its_own_header(read):
    rows = [NAMES, FIRST, "<ue>", NAMES[::-1], SECOND[::-1], "<ue>", NAMES, SECOND]
    assert read(rows) == [TABLES[0][:1], TABLES[0][1:], TABLES[0][1:]]


@pytest.mark.parametrize(
    "lines",
    [
        ["Power (dBm) Phase (deg) Delay (s) User azimuth User elevation RIS azimuth RIS elevation"],
        ["Phase Delay in ns Power User azimuth User elevation RIS azimuth RIS elevation"],
        ["Phase Delay Power RIS azimuth RIS elevation User azimuth User elevation"],
        ["# the columns are power, phase, delay and the four angles"],
        ["# 1: power", "# 2: phase", "# 3: delay", "# 4, 6: azimuth", "# 5, 7: elevation"],
        ["# Delays are in ns", NAMES],
        [NAMES, "deg,ns,dBm,deg,deg,deg,deg"],
        ["Leistung,Phase,Laufzeit,a,b,c,d"],
        ["phase,delay,path loss,az,el,az,el"],
        ["phase,delay,power,aod_az,aod_el,aoa_az,aoa_el"],
        [[*NAMES, "delay"]],
    ],
)
def test_other_columns_or_units_are_never_passed_over(read, lines):
    with pytest.raises(InputError, match=r"line [12] is"):
        read([*lines, FIRST])


@pytest.mark.parametrize(
    "lines",
    [
        ["Phase (deg) Delay (s) Power (dBm) User azimuth User elevation RIS azimuth RIS elevation"],
        ["Paths with phase, delay, power and angles"],
        ["# Sent power: 1 W", "# Largest delay: 500 ns", "# RIS azimuth: 30", "# 10 m"],
        [NAMES, "deg,s,dBm,deg,deg,deg,deg"],
    ],
)
def test_text_that_agrees_with_the_columns_changes_nothing(read, lines, caplog):
    assert read([*lines, FIRST, SECOND]) == TABLES[:1]
    assert not caplog.text


def test_unknown_names_are_pointed_out(read, caplog):
    assert read(["phase,delay,power,phi_r,theta_r,phi_t,theta_t", FIRST, SECOND]) == TABLES[:1]
    assert "'theta_r' as the user elevation" in caplog.text


def test_linear_powers_are_pointed_out(read, caplog):
    read([["gain", *NAMES[:2], *NAMES[3:]], ["1e-6", *FIRST[:2], *FIRST[3:]]])
    assert "read as dBm" in caplog.text


def test_either_end_may_be_the_surface(read):
    swapped = [*FIRST[:3], *FIRST[5:], *FIRST[3:5]]
    ends = "phase,delay,gain,azimuth AoA,elevation AoA,azimuth AoD,elevation AoD"
    departure_first = "phase,delay,power,aod_az,aod_el,aoa_az,aoa_el"
    for rows, surface in [
        ([swapped], "rx"),
        ([ends, swapped], "rx"),
        ([ends, FIRST], None),
        ([departure_first, FIRST], "rx"),
        ([departure_first, swapped], "tx"),
        ([NAMES, FIRST], "rx"),
    ]:
        assert read(rows, surface=surface) == [TABLES[0][:1]]
    with pytest.raises(InputError, match="'tx' or 'rx'"):
        read([FIRST], surface="ris")


def test_a_column_says_whose_path_a_row_is(read):
    first, second = TABLES[0]
    rows = [["10", *FIRST], ["9", *SECOND], ["10", *SECOND], ["11", *"0000000"]]
    for name in ("user", "UE id", "rxIndex"):
        assert read([[name, *NAMES], *rows]) == [[second], [first, second], []]
    assert read([[*NAMES, "user"], [*FIRST, "z"], [*SECOND, "a"]]) == [[first], [second]]
    with pytest.raises(InputError, match=r"line 3 .* names no user"):
        read([["user", *NAMES], ["1", *FIRST], ["", *SECOND]])
    with pytest.raises(InputError, match="several transmitters and several receivers"):
        read([["tx", "rx", *NAMES], ["1", "1", *FIRST], ["2", "2", *SECOND]])


def test_rows_of_zeros_are_padding(read):
    zeros = ["0.0"] * 7
    assert read([FIRST, zeros, SECOND, "<ue>", zeros]) == TABLES[:2]
    padded = np.array([[*TABLES[0], np.zeros(7)]])
    assert from_paths(padded, 4, sent_dbm=30).equal(from_paths(TABLES[:1], 4, sent_dbm=30))


@pytest.mark.parametrize(
    "rows",
    [
        [[*NAMES, "bounces"], [*FIRST, "1"], [*SECOND[1:], "2"]],
        [[*NAMES, "note"], [*FIRST, "a"], ["-70,5", *SECOND[1:], "b"]],
        [[*NAMES, "note"], [*FIRST, "a"], [*FIRST, '"'], [*SECOND, '"']],
        [["", *NAMES], ["0", *FIRST], ["1", "", *SECOND[1:]]],
    ],
)
def test_cells_never_shift_and_rows_never_merge(read, rows):
    with pytest.raises(InputError, match="line 3"):
        read(rows)
