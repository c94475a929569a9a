import pytest


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("evaluate scenario=random scenario.users=500", "scenario.users=500 is past the limit"),
        ("solve scenario.elements=10000000000", "scenario.elements=10000000000 is past the limit"),
        ("solve draws=1000000000000", "that memory has room for"),
        ("evaluate scenario.elements=4096 pilots=1 draws=1", "past the limit of 67,108,864"),
        ("solve scenario=random scenario.users=40 solver=learned", "learned's limit of 32"),
        ("solve scenario.elements=2048 draws=1 solver.reduce=false", "1,024 for reduce=false"),
        (
            "solve scenario.elements=2048 draws=1 architecture.group_size=2 solver=bcd_pdd",
            "1024 groups are past bcd_pdd's limit",
        ),
    ],
)
def test_a_size_past_a_limit_is_refused_by_name(refused, arguments, said):
    assert said in refused(*arguments.split())


def test_evaluate_leaves_out_the_methods_that_are_past_their_limits(command, monkeypatch):
    monkeypatch.setattr("risnet.cli.evaluate._PLOTS", {})
    crowd = ("scenario=random", "scenario.users=40", "draws=2")
    printed = " ".join(command("evaluate", *crowd, "methods=[learned,bcd_pdd,random]").split())
    assert "Left out learned: 40 streams" in printed
    assert "Left out bcd_pdd: 40 streams" in printed
    assert "| random |" in printed
