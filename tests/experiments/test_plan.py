import pytest

from risnet import InputError
from risnet.experiments.plan import plan

SETTINGS = {
    "scenario": {"elements": 4, "angles": [30, 90, 150], "weights": None},
    "architecture": {"kind": None, "group_size": 2},
    "solver": {"method": "lbfgs", "starts": 3},
    "checkpoint": ["a.ckpt", "b.ckpt"],
}


def figure(**changes):
    return {"name": "test", "kinds": ["nr"], "measures": ["sum_rate"], "set": None} | (
        {"x": None, "series": None, "panels": None} | changes
    )


def planned(group, key, **changes):
    return [point.settings[group][key] for point in plan(figure(**changes), SETTINGS)]


def test_one_entry_of_a_panels_list_can_be_swept():
    x = {"setting": "scenario.angles.2", "values": {"start": 0, "stop": 0.3, "step": 0.1}}
    panels = {"a": {"set": {"scenario": {"angles": [1, 2, 3]}}}}
    angles = planned("scenario", "angles", x=x, panels=panels)
    assert angles == [[1, 2, 0], [1, 2, 0.1], [1, 2, 0.2], [1, 2, 0.3]]


def test_weights_cover_the_simplex():
    x = {"setting": "scenario.weights", "values": {"links": 3, "divisions": 2}}
    assert sorted(planned("scenario", "weights", x=x)) == [
        [0, 0, 1],
        [0, 0.5, 0.5],
        [0, 1, 0],
        [0.5, 0, 0.5],
        [0.5, 0.5, 0],
        [1, 0, 0],
    ]


def test_group_sizes_stop_at_the_surface_and_spare_the_diagonal():
    x = {"setting": "architecture.group_size", "values": [1, 4, 8]}
    assert planned("architecture", "group_size", kinds=["nr", "d"], x=x) == [1, 4, None]
    assert planned("architecture", "group_size", kinds=["nr", "d"]) == [2, None]


def test_another_method_drops_the_old_ones_options():
    values = {"given": {}, "same": {"method": "lbfgs"}, "new": {"iterations": 2, "method": "pgd"}}
    points = plan(figure(series={"setting": "solver", "values": values}), SETTINGS)
    assert [point.settings["solver"] for point in points] == [
        {"method": "lbfgs", "starts": 3},
        {"method": "lbfgs", "starts": 3},
        {"method": "pgd", "iterations": 2},
    ]


def test_curves_choose_surfaces_methods_and_checkpoints():
    curves = {
        "Bare": None,
        "Random": {"architecture": "d", "solver": "random"},
        "Own": {"architecture": {"_target_": "mine.Half", "gain": 0.5}},
        "Tuned": {"checkpoint": "c.ckpt"},
        "Given": {"solver": "learned"},
    }
    listed = [{"label": label} | (c or {"architecture": None}) for label, c in curves.items()]
    for form in (curves, listed):
        points = plan(figure(curves=form), SETTINGS)
        bare, random, own, *learned = (point.settings for point in points)
        assert bare["architecture"]["kind"] == "none"
        assert random["solver"] == {"method": "random"}
        assert own["architecture"] == {"_target_": "mine.Half", "gain": 0.5}
        assert [each["solver"]["checkpoint"] for each in learned] == ["c.ckpt", "a.ckpt", "b.ckpt"]
        assert [point.place["series"] for point in points[-2:]] == ["a.ckpt", "b.ckpt"]


def test_a_series_of_groups_is_labelled_in_words():
    series = {"setting": "solver", "values": ["random", {"method": "pgd", "iterations": 2}]}
    points = plan(figure(series=series), SETTINGS)
    assert [point.place["series"] for point in points] == ["random", "pgd, iterations 2"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": {"setting": "scenario.element", "values": [4]}}, "did you mean 'elements'"),
        ({"x": {"setting": "scenario.angles.3", "values": [4]}}, "no entry 3"),
        ({"x": {"setting": "scenario.elements", "values": []}}, "no points"),
        ({"x": {"setting": "scenario.elements"}}, "values"),
        ({"x": {"values": [4]}}, "setting"),
        ({"x": "scenario.elements"}, "setting"),
        ({"series": {"setting": "architecture", "values": ["d"]}}, "each curve sets it"),
        ({"panels": ["a"]}, "figure.panels is"),
        ({"curves": ["d"]}, "figure.curves is"),
        ({"curves": {"A": {"solvr": "pgd"}}}, "did you mean 'solver'"),
        ({"curves": {"A": {"scenario": "downlink"}}}, "it is a group"),
        ({"curves": {"A": {"checkpoint": "a", "solver": "pgd"}}}, "takes no checkpoint"),
        ({"panels": {"a": {"titel": "A"}}}, "did you mean 'title'"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        plan(figure(**changes), SETTINGS)
