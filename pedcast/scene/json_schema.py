"""The scene's keys as a JSON Schema, for text editors, the editor's forms and the manual.

Keys, types, ranges and defaults come from the classes that check a scene. This adds the short forms that
their validators accept, and the descriptions in conf/scene_keys.yaml.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import create_model
from pydantic.json_schema import GenerateJsonSchema

from pedcast.scene.behaviour import behaviours
from pedcast.scene.building_keys import PLACE_KEYS
from pedcast.scene.fields import Unit
from pedcast.scene.people import DELAYS, Delay, Pace, populations
from pedcast.scene.schema import SceneKeys

Schema = dict[str, Any]

_DESCRIPTIONS = Path(__file__).parents[1] / "conf" / "scene_keys.yaml"
_NUMBER, _TEXT, _NAME = {"type": "number"}, {"type": "string"}, {"type": ["string", "number"]}
_SHARE = _NUMBER | {"minimum": 0, "default": 1}
_FORM_TITLES = {"mean": "normal", "uniform": "uniform", "lognormal": "log-normal"}


def scene_schema() -> Schema:
    """`x-kind` marks the values that are shapes, and `x-names` the keys whose entries a name refers to."""
    added: dict[str, Any] = {key: (kind.schema, None) for key, kind in behaviours().items()}
    made = create_model("Scene", __base__=SceneKeys, **added).model_json_schema(schema_generator=_Plain)
    sections = made.pop("$defs") | {"Scene": made | {"additionalProperties": False}}
    described = yaml.safe_load(_DESCRIPTIONS.read_text(encoding="utf-8"))
    for name, section in sections.items():
        notes = described.get(name, {})
        section.pop("title")
        section.pop("description", None)
        for key, value in section["properties"].items():
            value = _KEY_FORMS.get(f"{name}.{key}", _KEY_FORMS.get(key, lambda plain: plain))(value)
            section["properties"][key] = value | ({"description": notes[key]} if key in notes else {})
        sections[name] = _SECTION_FORMS.get(name, lambda plain: plain)(section)
    root = sections.pop("Scene")
    head = {"$schema": _Plain.schema_dialect, "title": "A pedcast scene"}
    return head | root | {"$defs": sections | _kinds()}


class _Plain(GenerateJsonSchema):
    """No titles and no nulls, and keys in the order in which they are declared."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def str_schema(self, schema: Any) -> Any:
        return super().str_schema(schema) | _NAME  # a number counts as a name

    def default_schema(self, schema: Any) -> Any:
        inner = self.generate_inner(schema["schema"])
        return (
            inner | {"default": schema["default"]}
            if isinstance(schema.get("default"), int | float | str)
            else inner
        )

    def generate(self, schema: Any, mode: Any = "validation") -> Any:
        return _with_references(super().generate(schema, mode))


def _with_references(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_references(part) for part in value]
    if not isinstance(value, dict):
        return value
    return _ref(value["x-kind"]) if "x-kind" in value else {k: _with_references(v) for k, v in value.items()}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _list(item: Schema, **more: Any) -> Schema:
    return {"type": "array", "items": item, **more}


def _keys(required: list[str], **properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _either(**forms: Schema) -> Schema:
    return {"anyOf": [form | {"title": title.replace("_", " ")} for title, form in forms.items()]}


def _kinds() -> dict[str, Schema]:
    """The values that are read by hand."""
    point, unit = _list(_NUMBER, minItems=2, maxItems=2), {"enum": list(get_args(Unit))}
    file = _keys(["file"], file=_TEXT, unit=unit, layer=_one_or_many(_list(_NAME)), crs=_NAME)
    shape = _either(corners=_list(point, minItems=2), WKT_or_a_file=_TEXT, a_file_with_options=file)
    named = {"enum": list(populations())}
    part = _keys(
        [],
        share=_SHARE,
        name=_NAME,
        pace=_ref("Pace"),
        pace_down=_ref("StairPace"),
        pace_up=_ref("StairPace"),
    )
    shares = {"type": "object", "additionalProperties": _either(a_share=_SHARE, own_paces=part)}
    table = _keys(["file"], file=_TEXT, unit={"enum": ["m", "cm", "mm"]}, fps=_NUMBER)
    rating = _keys([], **dict.fromkeys(("gathering", "placement", "performances", "sign"), _NUMBER))
    return {
        "point": point | {"x-kind": "point"},
        "segment": _either(two_points=_list(point, minItems=2, maxItems=2), WKT=_TEXT)
        | {"x-kind": "segment"},
        "area": shape | {"x-kind": "area"},
        "obstacle": shape | {"x-kind": "obstacle"},
        "arrivals": _either(a_file=_TEXT, a_file_with_options=table),
        "population": _either(
            named=named,
            a_mixture=shares | {"x-names": named["enum"]},
            a_list_of_parts=_list(_either(named=named, own_paces=part)),
        ),
        "level": _either(a_level={"enum": ["L", "M", "H"]}, a_number=_NUMBER, a_rating=rating),
    }


def _one_or_many(many: Schema) -> Schema:
    return _either(a_list=many, one=many["items"])


def _exit(_: Schema) -> Schema:
    name = _NAME | {"x-names": ["exits"]}
    shares = {"type": "object", "additionalProperties": _SHARE, "x-names": ["exits"]}
    return _either(one_exit=name, by_shares=shares, evenly_among=_list(name))


def _distribution(forms: tuple[set[str], ...], names: list[str]) -> Callable[[Schema], Schema]:
    def with_forms(section: Schema) -> Schema:
        keys, options = section["properties"], {"the same for all": dict(section["properties"]["mean"])}
        for form in forms:
            (main,) = form & _FORM_TITLES.keys()
            options[_FORM_TITLES[main]] = _keys(
                [main] * (main != "mean"), **{key: keys[key] for key in keys if key in form}
            )
        return _either(**options, **({"named": {"enum": names}} if names else {}))

    return with_forms


def _place(section: Schema) -> Schema:
    rules = [
        {
            "if": {"properties": {"kind": {"const": kind}}},
            "then": {
                "required": sorted(needed),
                "propertyNames": {"enum": ["kind", "floor", *sorted(needed | optional)]},
            },
        }
        for kind, (needed, optional) in PLACE_KEYS.items()
    ]
    return section | {"allOf": rules}


def _or_boolean(ways: Schema) -> Schema:
    return {"enum": [*ways["enum"], True, False]}


def _line(section: Schema) -> Schema:
    return _either(keys=section, its_line=_ref("segment"))


# By key, or by section and key.
_KEY_FORMS: dict[str, Callable[[Schema], Schema]] = {
    "floor": lambda name: name | {"x-names": ["floors"]},
    "obstacles": _one_or_many,
    "Scene.sources": _one_or_many,
    "LinkKeys.via": _one_or_many,
    "PlaceKeys.until": _one_or_many,
    "SourceKeys.journey": lambda _: _one_or_many(_list(_NAME | {"x-names": ["places", "doors", "links"]})),
    "SourceKeys.exit": _exit,
    "DoorKeys.one_way": _or_boolean,
    "PlaceKeys.one_way": _or_boolean,
    "Delay.lognormal": lambda pair: _either(
        two_numbers=pair, keys={"type": "object", "required": ["mu", "sigma"]}
    ),
}
_SECTION_FORMS: dict[str, Callable[[Schema], Schema]] = {
    "LineKeys": _line,
    "ExitKeys": _line,
    "DoorKeys": _line,
    "LandingKeys": lambda section: _either(keys=section, its_area=_ref("area")),
    "PlaceKeys": _place,
    "Pace": _distribution(Pace.FORMS, []),
    "StairPace": _distribution(Pace.FORMS, []),
    "Delay": _distribution(Delay.FORMS, list(DELAYS)),
}
