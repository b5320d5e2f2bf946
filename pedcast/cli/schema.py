"""pedcast schema"""


def command() -> None:
    """Print the JSON Schema of scene files, with which a text editor completes and checks keys."""
    import json

    from pedcast.scene.json_schema import scene_schema

    print(json.dumps(scene_schema(), indent=1))
