from pathlib import Path

from pedcast.data.formats.raw import RawTracks


def read(path: Path) -> RawTracks:
    from pedcast.data.formats.text import read_text_tracks

    return read_text_tracks(path)
