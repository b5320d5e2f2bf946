"""Downloading the recordings from the Pedestrian Dynamics Data Archive (DOI 10.34735/ped.da)."""

from __future__ import annotations

import hashlib
import http.client
import tempfile
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, sleep

from pedcast.data import zips
from pedcast.data.limits import check_count
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import atomic_folder
from pedcast.support.progress import progress_bar
from pedcast.support.text import MAX_FILE_BYTES

ARCHIVE_PAGE = "https://ped.fz-juelich.de/da"
SILENCE = 30.0  # s without an answer before giving up
PAUSES = (2.0, 10.0)  # s before each further try of a download that broke off
LONGEST_DOWNLOAD = 1800.0  # s per zip, which are a few MB each
_HERMES = "https://ped.fz-juelich.de/experiments/2009.05.12_Duesseldorf_Messe_Hermes/data/zip/"
_BARRACKS = "https://ped.fz-juelich.de/experiments/2006.11.27_Duesseldorf_Casern/data/eg/"


@dataclass(frozen=True)
class Download:
    name: str  # of the folder that it is unpacked to
    url: str
    sha256: str | None = None


DOWNLOADS = (
    Download("corridor", f"{_HERMES}2009unidirectional_open_trajectories_txt.zip"),
    Download("counterflow-free", f"{_HERMES}2009bidirectional_free_trajectories_txt.zip"),
    Download("counterflow-symmetric", f"{_HERMES}2009bidirectional_symmetric_trajectories_txt.zip"),
    Download(
        "tjunction",
        f"{_HERMES}2009tjunction_trajectories_txt.zip",
        "182ef75f3c0fc71497bcccf7ec5b139a02b629071ed71a022aa1aee7bd7d3827",
    ),
    Download("bottleneck", f"{_BARRACKS}2006bottleneck2_trajectories_txt.zip"),
)


class Unreachable(InputError):
    """The server does not answer at all, so further downloads would only wait as long."""


class _Passing(InputError):
    """A fault that may be gone at the next try."""


def fetch(download: Download, root: Path) -> bool:
    """Unpack the zip to `root / download.name`, whole or not at all. False if that is there already."""
    target = root / download.name
    if target.is_dir() and any(target.iterdir()):
        return False
    with (
        atomic_folder(target) as folder,
        tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch,
    ):
        file = Path(scratch, "download.zip")
        digest = _download_with_retries(download, file)
        if download.sha256 not in (None, digest):
            raise InputError(f"{download.url} has the SHA-256 {digest}, not {download.sha256}.")
        try:
            if not any(member.stat().st_size for member in zips.unpack(file, folder)):
                raise InputError(f"{file} is an empty zip.")
        except InputError as error:
            raise InputError(str(error).replace(str(file), download.url)) from error
    return True


@contextmanager
def _network(url: str) -> Iterator[None]:
    """Word a network fault, which would otherwise pass for one of the disk."""
    try:
        yield
    except urllib.error.HTTPError as error:
        error.close()
        kind = _Passing if error.code >= 500 or error.code in (408, 429) else InputError
        raise kind(f"{url} answered {error.code} {error.reason}.") from error
    except (urllib.error.URLError, TimeoutError) as error:
        reason = getattr(error, "reason", error)
        kind = _Passing if isinstance(reason, ConnectionResetError) else Unreachable
        raise kind(f"{url} does not answer ({reason}).") from error
    except (OSError, http.client.HTTPException) as error:
        raise _Passing(f"The download of {url} broke off ({error}).") from error


def _download_with_retries(download: Download, path: Path) -> str:
    for pause in PAUSES:
        try:
            return _download(download, path)
        except _Passing as error:
            warn(f"{error} Trying again in {pause:g} s.")
            sleep(pause)
    return _download(download, path)


def _download(download: Download, path: Path) -> str:
    """Save the URL's content, and return its SHA-256."""
    url, digest, started = download.url, hashlib.sha256(), monotonic()
    with _network(url):
        response = urllib.request.urlopen(url, timeout=SILENCE)
    size = response.length
    with response, path.open("wb") as file, progress_bar(f"{download.name}, bytes", size) as advance:
        while True:
            check_count(max(size or 0, file.tell()), MAX_FILE_BYTES, "bytes", url)
            if monotonic() - started > LONGEST_DOWNLOAD:
                raise Unreachable(f"{url} took over {LONGEST_DOWNLOAD / 60:g} minutes.")
            with _network(url):
                block = response.read1(1 << 16)
            if not block:
                break
            advance(file.write(block))
            digest.update(block)
        if size is not None and file.tell() < size:
            raise _Passing(f"The download of {url} broke off after {file.tell():,} of {size:,} bytes.")
    return digest.hexdigest()
