from contextlib import nullcontext

import pytest

import risnet
from risnet.experiments import limits

COUPLED = "draws=1 scenario.elements=576 scenario.coupling=isotropic"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("evaluate scenario=random scenario.users=500", "scenario.users=500 is past the limit"),
        ("solve scenario.elements=10000000000", "scenario.elements=10000000000 is past the limit"),
        ("solve draws=1000000000000", "that memory has room for"),
        ("evaluate scenario.elements=4096 pilots=1 draws=1", "past the limit of 67,108,864"),
        ("solve scenario=random scenario.users=40 solver=learned", "learned's limit of 32"),
        ("solve scenario.elements=2048 draws=1 solver.reduce=false", "1,024 for reduce=false"),
        pytest.param(
            "solve scenario=site scenario.surface.shape=[1025,1024]",
            "elements=1049600 is past",
            marks=pytest.mark.slow,
        ),
        ("solve scenario.fading_samples=60000 draws=99999", "on 60000 subcarriers or fading"),
        (f"solve {COUPLED} architecture=tree", "576 coupled elements are past the limit"),
        (
            "solve scenario.elements=2048 draws=1 architecture.group_size=2 solver=bcd_pdd",
            "1024 groups are past bcd_pdd's limit",
        ),
    ],
)
def test_a_size_past_a_limit_is_refused_by_name(refused, arguments, said):
    assert said in refused(*arguments.split())


@pytest.mark.slow
def test_evaluate_leaves_out_the_methods_that_are_past_their_limits(command, undrawn):
    crowd = ("scenario=random", "scenario.users=40", "draws=2")
    printed = " ".join(command("evaluate", *crowd, "methods=[learned,bcd_pdd,random]").split())
    assert "Left out learned: 40 streams" in printed
    assert "Left out bcd_pdd: 40 streams" in printed
    assert "| random |" in printed


@pytest.mark.parametrize(
    ("surfaces", "searched"),
    [
        (risnet.Architecture("r"), False),
        (risnet.Circuit("stem", 5), False),
        (risnet.Architecture("d"), True),
        (risnet.Architecture("nr", 4), True),
        (risnet.Circuit("band", 0), True),
        (risnet.Circuit("stem", 5, component=risnet.Varactor()), True),
    ],
)
def test_the_limit_with_coupling_holds_where_it_stays_in_the_search(
    monkeypatch, surfaces, searched
):
    monkeypatch.setattr(limits, "MOST_SEARCHED", 8)
    coupled = risnet.Scenario(elements=16, coupling="isotropic").sample(0, seed=0)
    limits.check_method({"method": "random"}, coupled, surfaces)
    with pytest.raises(risnet.InputError, match="limit of 8") if searched else nullcontext():
        limits.check_method({"method": "lbfgs"}, coupled, surfaces)
