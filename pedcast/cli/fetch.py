"""pedcast fetch"""

from pathlib import Path
from typing import Annotated

import typer

from pedcast.support.errors import InputError


def command(
    to: Annotated[Path, typer.Option(metavar="DIR", help="Where to put them.")] = Path("data/juelich"),
) -> None:
    """Download the Jülich recordings."""
    from pedcast.data.datasets import download
    from pedcast.support.outputs import check_writable

    to = check_writable(to)
    failures = []
    for item in download.DOWNLOADS:
        try:
            print(f"{to / item.name}: {'downloaded' if download.fetch(item, to) else 'there already'}")
        except InputError as error:
            failures.append(str(error))
            if isinstance(error, download.Unreachable):
                break
    if failures:
        raise InputError(
            f"{' '.join(failures)} Run `pedcast fetch` again for what is missing, or download the zips from "
            f"{download.ARCHIVE_PAGE} into {to}."
        )
    print(
        f"The corner runs have no direct link. Download their trajectories from {download.ARCHIVE_PAGE}, "
        f"put the zip into {to}, and run: pedcast train data.root={to}\n"
        "Please name the source: Pedestrian Dynamics Data Archive, Forschungszentrum Jülich, "
        "DOI 10.34735/ped.da"
    )
