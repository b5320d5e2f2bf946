"""The `pedcast` program: its commands, and how errors and warnings reach the user.

Every command module is imported at start-up, so each imports what is heavy inside its `command`.
"""

from __future__ import annotations

import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from pedcast.support.errors import InputError, PedcastWarning
from pedcast.support.progress import forgiving_output

COMMANDS = (
    "edit",
    "simulate",
    "check",
    "import_",
    "compare",
    "video",
    "forecast",
    "train",
    "evaluate",
    "study",
    "fit",
    "inspect",
    "convert",
    "fetch",
    "schema",
)
BAD_INPUT = 2
INTERRUPTED = 130
TERMINATED = 143


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pedcast {version('pedcast')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A crowd simulator that learns from recorded crowds."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in COMMANDS:
        module = import_module(f"pedcast.cli.{name}")
        app.command(name.rstrip("_"), context_settings=getattr(module, "CONTEXT_SETTINGS", None))(
            module.command
        )
    return app


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each distinct warning of ours once, as one line."""
    shown: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if not issubclass(category, PedcastWarning):
            show_others(message, category, *args, **kwargs)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PedcastWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """Let `kill` unwind as Ctrl-C does, so that scratch files and workers go."""
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        yield
    except SystemError as error:  # how numba passes on a signal that comes while a kernel returns
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise (cause if isinstance(cause, SystemExit | KeyboardInterrupt) else error) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def _refuse(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)


@forgiving_output()
def main(argv: list[str] | None = None) -> None:
    """Run the command line and exit: 0 for success, 2 for bad input, 130 after Ctrl-C, 143 after kill."""
    try:
        with _plain_warnings(), _tidy_termination():
            build_app()(args=argv, prog_name="pedcast")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        cause = os.strerror(error.errno) if error.errno else str(error)
        _refuse(f"{place}{cause}. Check the path, its permissions and the free disk space.")
    except MemoryError:
        _refuse("Out of memory. Use a smaller input, or a machine with more memory.")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
