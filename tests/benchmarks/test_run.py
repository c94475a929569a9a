import numpy as np
import pytest

from benchmarks.run import BEGIN, END, SECTIONS, main
from benchmarks.suite import RECIPES


def test_shares_come_from_the_suite_and_fill_the_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"before\n{BEGIN}\nstale\n{END}\nafter\n")
    main(["shares", "--quick", "--output", str(tmp_path), "--page", str(page)])
    report = (tmp_path / "results-shares.md").read_text("utf-8")
    assert all(f"| {name} |" in report for name in RECIPES)
    assert page.read_text("utf-8") == f"before\n{BEGIN}\n\n{report}\n{END}\nafter\n"


def test_a_folder_of_cases_replaces_the_suite(tmp_path):
    # With no path through the surface, each link has an SNR of 3 and so a rate of 2.
    direct = np.tile(3**0.5 * (1 - np.eye(2, dtype=complex))[..., None, None], (2, 1, 1, 1, 1))
    settings = {"power": 1, "noise": 1, "structural_scattering": True, "group_size": 4}
    best = {"best_nr": [2.0, 2.0], "best_r": [2.0, 3.0], "best_d": [4.0, 4.0]}
    ris = np.zeros((2, 2, 4, 1), complex)
    np.savez(tmp_path / "mine.npz", ris=ris, direct=direct, **settings, **best)
    main(["shares", "--quick", "--cases", str(tmp_path), "--output", str(tmp_path)])
    report = (tmp_path / "results-shares.md").read_text("utf-8")
    assert "| mine | 100.00% | 80.00% | 50.00% | 50.0% | 50.0% |" in report
    assert "All cases: mean 76.67%, worst case 50.00%, first percentile" in report
    assert "| paper |" not in report


@pytest.mark.parametrize("arguments", [["pymanop"], ["--page", "absent.md"], ["--cases", "absent"]])
def test_mistakes_are_refused_before_any_work(arguments, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, "--output", str(tmp_path)])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_every_section_runs(tmp_path):
    main(["--quick", "--output", str(tmp_path)])
    report = (tmp_path / "results.md").read_text("utf-8")
    assert report.count("### ") == len(SECTIONS)
    assert len(list(tmp_path.glob("*.png"))) == 3
