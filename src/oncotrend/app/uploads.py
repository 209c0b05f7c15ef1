"""The files that a user has given, in a temporary folder. The page reads no others."""

import os
import re
import shutil
from collections.abc import AsyncIterable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from oncotrend.atomic import replacing_file
from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.sheet import MAX_BYTES

ROLES = ("data", "population", "map", "recipe", "standard")
TOO_LARGE = f"over the limit of {MAX_BYTES // 1024**2} MB for a file."
_LONGEST_NAME = 200  # bytes
_NOT_IN_NAMES = r'[\x00-\x1f\x7f/\\<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f\x7f/\\]"

Files = Mapping[str, tuple[Path, ...]]  # by role


@dataclass(frozen=True)
class Upload:
    role: str
    name: str
    size: int  # bytes
    in_use: bool


def stored_name(name: str) -> str:
    """Return a file's name without what could make it a path."""
    stored = re.sub(_NOT_IN_NAMES, "_", name).strip()
    if not stored.strip(".") or len(stored.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError(f"{name[:80]}: this name is empty or too long. Rename the file.")
    return stored


class Uploads:
    """New files take the place of the earlier ones of their role, which can be used again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_use: dict[str, list[str]] = {role: [] for role in ROLES}
        for role in ROLES:
            (folder / role).mkdir(parents=True)

    def _path(self, role: str, name: str) -> Path:
        if role not in ROLES:
            raise InputError(f"The page takes no file as {role!r}.")
        return self.folder / role / stored_name(name)

    async def receive(self, role: str, name: str, chunks: AsyncIterable[bytes]) -> str:
        """Save a file whole, or not at all. Return the name that it has here."""
        path = self._path(role, name)
        size = 0
        with replacing_file(path) as scratch, scratch.open("wb") as file:
            async for chunk in chunks:
                size += len(chunk)
                if size > MAX_BYTES:
                    raise InputError(f"{name}: {TOO_LARGE}")
                file.write(chunk)
        return path.name

    def copy(self, role: str, source: Path) -> str:
        """Add a file that ships with the project, and return its name."""
        shutil.copyfile(source, self._path(role, source.name))
        return source.name

    def use_only(self, role: str, names: Iterable[str]) -> None:
        paths = [self._path(role, name) for name in names]
        self._in_use[role] = list(dict.fromkeys(path.name for path in paths if path.is_file()))

    def set_in_use(self, role: str, name: str, in_use: bool) -> None:
        names = [other for other in self._in_use.get(role, []) if other != name]
        if in_use:
            names.append(name)
        self.use_only(role, names)

    def files(self) -> Files:
        """Return the files in use, in the order in which they were given."""
        return {
            role: tuple(self._path(role, name) for name in names)
            for role, names in self._in_use.items()
        }

    def listing(self) -> tuple[Upload, ...]:
        return tuple(
            Upload(role, path.name, path.stat().st_size, path.name in self._in_use[role])
            for role in ROLES
            for path in sorted((self.folder / role).iterdir())
            if path.suffix != ".partial"  # one that is still arriving
        )
