"""How large a recording may be. Each limit is far above any experiment, and is checked before the work."""

from pedcast.support.errors import InputError

MAX_ROWS = 20_000_000  # also after filling gaps and resampling
MAX_PEOPLE = 1_000_000
MAX_COLUMNS = 200
MAX_WKT_CHARACTERS = 10_000_000
MAX_FRAME = 2**50  # frames and times stay exact as floats
MAX_COORDINATE = 1e8  # m: room for any map projection
MIN_FPS, MAX_FPS = 0.01, 1000.0
MAX_ZIP_BYTES = 4 * 1024**3  # unpacked
MAX_ZIP_FILES = 10_000


def check_count(count: float, limit: int, things: str, source: object) -> None:
    if not count <= limit:
        raise InputError(f"{source} has more {things} than the limit of {limit:,}. Split or reduce it.")


def most_unpacked(packed_bytes: int) -> int:
    """Tracks shrink by a factor of 3 to 30. A file that grows far more than that is made to fill the disk."""
    return 16 * 1024**2 + 200 * packed_bytes


def check_fps(fps: float, source: object) -> float:
    if not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(
            f"{source}: a rate of {fps:g} frames per second is not between {MIN_FPS:g} and {MAX_FPS:g}. "
            "Give the true rate with --fps."
        )
    return float(fps)
