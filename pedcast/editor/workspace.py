"""The scene files of one folder, and the editor's drafts of them.

A draft holds the file's text as it was last read or saved, and the values as they are now. It is written at
every change, so a drawing outlives the tab and the server.
"""

from __future__ import annotations

import hashlib
import re
import shutil
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from pedcast.scene.document import read_document
from pedcast.scene.fields import within
from pedcast.scene.limits import MAX_FILE_BYTES
from pedcast.scene.rewriting import rewritten, same
from pedcast.scene.scene import scene_file
from pedcast.scene.schema import FORMAT_VERSION, SceneKeys
from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path, write_text
from pedcast.support.text import check_file, read_text
from pedcast.support.versions import check_version

STORE = ".pedcast-editor"
DRAFT_VERSION = 1
SUFFIXES = (".yaml", ".yml")
_SCENE_KEYS = set(SceneKeys.model_fields) - {"name"}  # which tell a scene from other YAML
_PICTURES = {b"\x89PNG\r\n": "png", b"\xff\xd8\xff": "jpeg"}


class Conflict(InputError):
    """Saving would overwrite something that the editor has not seen."""


class Draft(BaseModel):
    format_version: int = DRAFT_VERSION
    name: str
    text: str = ""
    stamp: str | None = None  # of the file when `text` was read or saved; None if there was none
    values: dict[str, Any] = {"format_version": FORMAT_VERSION}
    pictures: dict[str, Any] = {}  # by floor: a picture to trace, and where it lies
    is_saved: bool = False
    revision: int = 0

    @property
    def has_work(self) -> bool:
        """Whether it has been changed, and not saved since."""
        return bool(self.revision) and not self.is_saved


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._lock = threading.RLock()

    def path(self, *parts: str) -> Path:
        """A place in the folder. A link that leads out of it is refused."""
        return within(self.folder, self.folder.joinpath(*parts))

    def scene_path(self, name: str) -> Path:
        if not name.lower().endswith(SUFFIXES) or re.search(r"[/\\\0]", name) or len(name.encode()) > 200:
            raise InputError(
                f"'{name:.100}' is no name for a scene file. End it in .yaml, and name no folder."
            )
        return self.path(name)

    def listing(self) -> list[dict[str, Any]]:
        """The drawings with unsaved changes, the latest first, and then the other scenes."""
        drafts = sorted(self.path(STORE).glob("*.json"), key=lambda path: -path.lstat().st_mtime)
        unsaved, files = [], []
        for path in drafts:
            with suppress(InputError):
                if (draft := self._stored(path.stem)) and draft.has_work:
                    unsaved.append(draft.name)
        for path in sorted(self.folder.iterdir()):
            with suppress(InputError):
                if path.name not in unsaved and _SCENE_KEYS & set(read_document(self.scene_path(path.name))):
                    files.append(path.name)
        return [{"name": name, "is_saved": name in files} for name in [*unsaved, *files]]

    def free_name(self, wish: str) -> str:
        """A name that no file and no drawing has."""
        stem = re.sub(r"[^\w -]+", "_", wish).strip()[:40] or "scene"
        names = (f"{stem}{f'-{number}' * (number > 1)}" for number in count(1))
        taken = {path.name.lower() for path in self.folder.iterdir()}
        return next(
            f"{name}.yaml"
            for name in names
            if not taken & {f"{name}{end}".lower() for end in (".yaml", ".png", "_shapes", "_runs")}
            and not self._has_work(f"{name}.yaml")
        )

    def _has_work(self, name: str) -> bool:
        try:
            return (draft := self._stored(name)) is not None and draft.has_work
        except InputError:
            return True

    def new(self, ready: str | None = None) -> Draft:
        """An empty drawing, or a copy of a ready scene."""
        with self._lock:
            draft = Draft(name=self.free_name(ready or "scene"))
            if ready:
                draft.text, draft.values = read_text(scene_file(ready)), read_document(scene_file(ready))
            return self._store(draft)

    def open(self, name: str, *, discard: bool = False) -> Draft:
        """The draft if it has unsaved changes that are not to be discarded, or else the file."""
        with self._lock:
            path, draft = self.scene_path(name), self._stored(name) or Draft(name=name)
            stamp, has_work = _stamp(path), draft.has_work and not discard
            if stamp is None and draft.is_saved:  # the file is gone, so the draft is all that is left
                draft.stamp, draft.is_saved = None, False
            elif stamp is not None and not has_work and (discard or stamp != draft.stamp):
                draft.text, draft.stamp = read_text(path, max_bytes=MAX_FILE_BYTES), stamp
                is_blank = not re.search(r"(?m)^\s*[^#\s]", draft.text)
                draft.values = Draft(name=name).values if is_blank else read_document(path)
                check_version(path, draft.values.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
                draft.is_saved, draft.revision = True, draft.revision + 1
            return self._store(draft)

    def has_changed_on_disk(self, draft: Draft) -> bool:
        return _stamp(self.scene_path(draft.name)) not in (None, draft.stamp)

    def change(self, name: str, revision: int, values: dict[str, Any], pictures: dict[str, Any]) -> Draft:
        """Keep a change. If another tab has changed the draft since `revision`, it goes into a copy."""
        with self._lock:
            draft = self._stored(name) or Draft(name=name, revision=revision)
            if draft.revision != revision:
                draft.name, draft.stamp, draft.is_saved = self.free_name(Path(name).stem), None, False
            draft.is_saved &= same(draft.values, values)
            draft.values, draft.pictures, draft.revision = values, pictures, draft.revision + 1
            return self._store(draft)

    def save(self, name: str, new_name: str) -> Draft:
        with self._lock:
            old, path = self._stored(name) or self.open(name), self.scene_path(new_name)
            if new_name != name and self._has_work(new_name):
                raise Conflict(f"An unsaved drawing is called {new_name}. Choose another name.")
            draft = old.model_copy(update={"name": new_name, "is_saved": True})
            draft.text = rewritten(old.text, old.values)
            has_crlf = path.is_file() and b"\r\n" in check_file(path).read_bytes()
            content = draft.text.replace("\n", "\r\n" if has_crlf else "\n").encode()
            with atomic_path(path) as temporary:
                temporary.write_bytes(content)
                if (found := _stamp(path)) is not None:  # as late as can be
                    if new_name != name or found != old.stamp:
                        what = "exists" if new_name != name else "has changed on disk since it was opened"
                        raise Conflict(f"{new_name} {what}. Save under another name.")
                    shutil.copymode(path, temporary)
            draft.stamp = hashlib.sha256(content).hexdigest()
            self._store(draft)
            if new_name != name:
                self._draft_path(name).unlink(missing_ok=True)
            return draft

    def add_picture(self, content: bytes) -> str:
        kind = next((kind for start, kind in _PICTURES.items() if content.startswith(start)), None)
        if kind is None:
            raise InputError("This is no PNG or JPEG picture. Export the plan as one, or take a screenshot.")
        with atomic_path(
            self.path(STORE, name := f"{hashlib.sha256(content).hexdigest()[:24]}.{kind}")
        ) as path:
            path.write_bytes(content)
        return name

    def picture(self, name: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]+\.(png|jpeg)", name) or not self.path(STORE, name).is_file():
            raise InputError("There is no such picture. Add it again.")
        return self.path(STORE, name)

    def _draft_path(self, name: str) -> Path:
        self.scene_path(name)
        return self.path(STORE, f"{name}.json")

    def _stored(self, name: str) -> Draft | None:
        if not (path := self._draft_path(name)).is_file():
            return None
        try:
            draft = Draft.model_validate_json(path.read_bytes())
        except ValidationError as error:
            raise InputError(f"The draft {path} is damaged. Remove it to open the saved scene.") from error
        check_version(path, draft.format_version, DRAFT_VERSION)
        return draft.model_copy(update={"name": name})

    def _store(self, draft: Draft) -> Draft:
        write_text(self._draft_path(draft.name), draft.model_dump_json())
        return draft


def _stamp(path: Path) -> str | None:
    if not path.exists():
        return None
    return hashlib.sha256(check_file(path, max_bytes=MAX_FILE_BYTES).read_bytes()).hexdigest()
