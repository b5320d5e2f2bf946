"""A small house of two storeys is generated, with boxes for all its parts."""

import numpy as np
import pytest

import pedcast
from pedcast.geometry.importing import from_ifc

api = pytest.importorskip("ifcopenshell.api")
pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")

NAME = '=Hall: <b>"1"</b> #$x$'
FACES = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]


def house(path, *, spaces=True, stair="straight"):
    """Each storey has 10 by 8 m. The file is in millimetres."""
    model = api.run("project.create_file")
    project = api.run("root.create_entity", model, ifc_class="IfcProject")
    api.run("unit.assign_unit", model)
    parent = api.run("context.add_context", model, context_type="Model")
    body = api.run(
        "context.add_context", model, context_type="Model", context_identifier="Body", parent=parent
    )

    def add(kind, name, *boxes, height=0.0):
        element = api.run("root.create_entity", model, ifc_class=kind, name=name)
        place = np.eye(4)
        place[2, 3] = height
        api.run("geometry.edit_object_placement", model, product=element, matrix=place)
        if boxes:
            corners = [
                [(x, y, z) for z in b[4:] for y in b[2:4] for x in b[:2]]
                for b in np.array(boxes, float).tolist()
            ]
            shape = api.run(
                "geometry.add_mesh_representation",
                model,
                context=body,
                vertices=corners,
                faces=[FACES] * len(boxes),
            )
            api.run("geometry.assign_representation", model, product=element, representation=shape)
        return element

    for name, height in (("Ground", 0.0), (NAME, 3.0)):
        storey = add("IfcBuildingStorey", name, height=height)
        api.run("aggregate.assign_object", model, products=[storey], relating_object=project)
        add("IfcSlab", "slab", (-0.2, 10.2, -0.2, 8.2, -0.2, 0), height=height)
        for wall in ((-0.2, 0, -0.2, 8.2), (10, 10.2, -0.2, 8.2), (0, 10, -0.2, 0), (0, 10, 8, 8.2)):
            add("IfcWall", "wall", (*wall, 0, 2.8), height=height)
        add("IfcDoor", "Front" if not height else "Balcony", (10.05, 10.15, 1, 2.2, 0, 2.1), height=height)
        if spaces:
            add("IfcSpace", name, (0, 10, 0, 8, 0, 2.8), height=height)
    add("IfcColumn", "column", (7, 7.5, 2, 2.5, 0, 2.8))
    if stair == "straight":
        steps = [(2 + 0.3 * k, 2.3 + 0.3 * k, 6, 7.2, 0.2 * k, 0.2 * k + 0.2) for k in range(15)]
    else:  # two flights side by side, and a landing
        steps = [(2 + 0.3 * k, 2.3 + 0.3 * k, 6, 7.2, 0.2 * k, 0.2 * k + 0.2) for k in range(7)]
        steps += [(4.1, 5.3, 4.8, 7.2, 1.4, 1.6)]
        steps += [(3.8 - 0.3 * k, 4.1 - 0.3 * k, 4.8, 6, 1.6 + 0.2 * k, 1.8 + 0.2 * k) for k in range(7)]
    add("IfcStair", "Stair", *steps)
    add("IfcTransportElement", "Lift", (0, 1, 0, 1, 0, 5))
    model.write(str(path))
    return path


@pytest.mark.parametrize(
    ("spaces", "stair", "well"), [(True, "straight", 5.4), (True, "turning", 7.92), (False, "straight", 5.4)]
)
def test_storeys_columns_stairs_and_doors_become_a_scene_that_clears(tmp_path, capsys, spaces, stair, well):
    scene = pedcast.import_drawing(
        house(tmp_path / "house.ifc", spaces=spaces, stair=stair), tmp_path / "house.yaml"
    )
    said, found = capsys.readouterr().out, pedcast.check(scene).summary
    assert "'Balcony' is above the ground" in said and "'Lift' is left out" in said
    assert (list(found["by_floor"]), found["links"]) == (["Ground", NAME], 1)
    assert found["floor_area"] == pytest.approx(160 - 2 * well - 0.25, abs=0.4)
    assert found["exits"]["Front"]["width"] == pytest.approx(1.2) and len(found["exits"]) == 1
    result = pedcast.simulate(scene, out=tmp_path / "result")
    assert result.summary["people"]["left"] == found["people"] == 14
    assert "<b>" not in (tmp_path / "result/report.html").read_text(encoding="utf-8")
    assert "'=Hall" in (tmp_path / "result/floors.csv").read_text(encoding="utf-8")


def test_a_file_that_is_cut_short_or_too_large_is_refused(tmp_path, cli, monkeypatch):
    whole = house(tmp_path / "house.ifc")
    (tmp_path / "cut.ifc").write_bytes(whole.read_bytes()[:3000])
    assert "no whole IFC file" in cli("import", tmp_path / "cut.ifc", "--out", tmp_path / "a.yaml").stderr
    monkeypatch.setattr(from_ifc, "MAX_ELEMENTS", 5)
    assert "above the limit of 5" in cli("import", whole, "--out", tmp_path / "a.yaml").stderr


@pytest.mark.parametrize(
    ("name", "links", "exits"), [("AC20-FZK-Haus.ifc", 1, 2), ("Duplex_A_20110907.ifc", 2, 4)]
)
def test_real_models_clear(plans, tmp_path, name, links, exits):
    scene = pedcast.import_drawing(plans / name, tmp_path / "scene.yaml")
    found = pedcast.check(scene).summary
    assert (found["floors"], found["links"], len(found["exits"])) == (2, links, exits)
    assert pedcast.simulate(scene).summary["clearance_time"] < 90
