import numpy as np
import pytest
import shapely

from pedcast.geometry import shapes
from pedcast.geometry.modules import assemble, bottleneck, corner, corridor, tjunction
from pedcast.support.errors import InputError


def test_a_left_turn_is_placed_and_turned_to_fit():
    plan, placed = assemble({"a": corridor(2), "b": corner(2, turn="left", after=5)}, [("a", "b")])
    assert plan.area.equals(shapely.box(0, -9.5, 2, 4).union(shapely.box(0, -9.5, 7, -7.5)))
    assert plan.exit_names == ("b",)
    assert plan.exits.tolist() == placed["b"].plan.exits.tolist() == [[7, -9.5, 7, -7.5]]


def test_a_bottleneck_keeps_its_walls_where_it_opens_into_a_wider_module():
    plan, _ = assemble({"gate": bottleneck(1.2), "hall": corridor(3)}, [("gate", "hall")])
    assert plan.area.intersection(shapely.LineString([(-9, 0.05), (9, 0.05)])).length == pytest.approx(1.2)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_chain_is_one_floor_of_the_modules_area_in_any_order(seed):
    rng = np.random.default_rng(seed)
    width, lengths = rng.uniform(1, 4), rng.uniform(1, 9, 3)
    modules = {
        "gate": bottleneck(rng.uniform(0.5, width), room_width=4),
        "bend": corner(width, before=lengths[0], turn=rng.choice(["left", "right"])),
        "side": corridor(width, length=lengths[1]),
        "merge": tjunction(width, stem=lengths[2]),
    }
    shuffled = {name: modules[name] for name in rng.permutation(list(modules))}
    plan, placed = assemble(shuffled, [("gate", "bend"), ("bend", "merge.left"), ("side", "merge.right")])
    assert plan.area.area == pytest.approx(
        sum(module.plan.area.area for module in modules.values()), abs=0.01
    )
    assert not plan.area.interiors
    own_frame = shapes.corner(width, before=lengths[0]).area
    assert (
        shapely.transform(own_frame, placed["bend"].place).hausdorff_distance(placed["bend"].plan.area) < 1e-3
    )


@pytest.mark.parametrize(
    ("modules", "junctions", "message"),
    [
        ({"a": corridor(2), "b": corner(3)}, ["ab"], "'a' is 2 m wide, but the entrance 'b' is 3 m"),
        ({"a": bottleneck(3), "b": corner(2)}, ["ab"], "'a' is 3 m wide"),
        ({"a": corridor(2), "b": tjunction(2)}, ["ab"], "Choose from: a, b.left, b.right"),
        ({"a": corridor(2), "b": corridor(2)}, [], "'b' is not joined"),
        ({"a": corridor(2), "b": corridor(2)}, ["ab", "ba"], "ring"),
        (dict.fromkeys("abc", corridor(2)), ["ac", "bc"], "joined twice"),
        (dict.fromkeys("abcd", corner(2)), ["ab", "bc", "cd"], "'a' and 'd' overlap"),
        (
            dict.fromkeys("abc", corner(2)) | {"d": corner(2, after=5)},
            ["ab", "bc", "cd"],
            "'a' and 'd' overlap",
        ),
    ],
)
def test_modules_that_do_not_fit_are_refused_by_name(modules, junctions, message):
    with pytest.raises(InputError, match=message):
        assemble(modules, [tuple(pair) for pair in junctions])
