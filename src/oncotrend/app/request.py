"""A run that the page asks for, as the arguments of `oncotrend.run` and as a command."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from oncotrend.app.reading_choices import TABLES, HowToRead
from oncotrend.app.uploads import Files
from oncotrend.chapters.catalogue import Chapter
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.options import Options, command_line
from oncotrend.tables.reading.recipe import RECIPE_FILE

INPUT = "input"  # the folder of a run's own copies of the files
_BESIDE_A_SHAPEFILE = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".xml")


def main_map_file(paths: Sequence[Path]) -> Path:
    """Return the map among files that may include a shapefile's other parts."""
    maps = [path for path in paths if path.suffix.lower() not in _BESIDE_A_SHAPEFILE]
    if len(maps) != 1:
        names = listing(path.name for path in paths)
        raise InputError(f"Use one map, or a shapefile with its parts, and not {names}.")
    return maps[0]


def takes_map(chapter: Chapter) -> bool:
    return "map_file" in chapter.module("options").Options.names()


@dataclass(frozen=True)
class Request:
    chapter: Chapter
    files: Files
    how: HowToRead
    parameters: Mapping[str, Any]
    borrow: str = ""
    modified: tuple[int, ...] = ()  # the files' times, which tell a corrected file from the old

    @property
    def uses_map(self) -> bool:
        """Whether the chapter compares areas, or the strata are places."""
        if takes_map(self.chapter):
            return bool(self.files["map"])
        return bool(self.files["map"]) and "area" in map(role_of, self.how.by)

    @property
    def unused_files(self) -> list[Path]:
        standard = self.parameters.get("standard")
        unused = [path for path in self.files["standard"] if str(path) != standard]
        if not self.uses_map:
            unused += self.files["map"]
        return unused

    def arguments(self, folder: Path) -> dict[str, Any]:
        """Copy the files into `folder`, and return the arguments for a run that starts there."""

        def copied(path: Path) -> str:
            relative = Path(INPUT, path.parent.name, path.name)
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / relative)
            return relative.as_posix()

        arguments: dict[str, Any] = {"chapter": self.chapter.name}
        for role in TABLES:
            if self.files[role]:
                arguments[role] = list(map(copied, self.files[role]))
        if self.uses_map:
            copies = {path: copied(path) for path in self.files["map"]}
            arguments["map_file"] = copies[main_map_file(self.files["map"])]
        if self.how.by:
            arguments["by"] = list(self.how.by)
        if self.borrow:
            arguments["borrow"] = self.borrow
        reading = dict(self.how.options)
        if self.files["recipe"]:
            reading["recipe"] = copied(self.files["recipe"][0])
        elif "recipe" in reading:
            (folder / INPUT / RECIPE_FILE).write_text(yaml.safe_dump(reading["recipe"]), "utf-8")
            reading["recipe"] = f"{INPUT}/{RECIPE_FILE}"
        if reading:
            arguments["reading"] = reading
        arguments |= self.parameters
        for path in self.files["standard"]:
            if arguments.get("standard") == str(path):
                arguments["standard"] = copied(path)
        return arguments


def _as_word(value: Any) -> str:
    if isinstance(value, tuple | list):  # a pair of limits
        return ",".join(map(str, value))
    return str(value)


def as_command(arguments: Mapping[str, Any], out: str) -> str:
    """Return the command that does what `oncotrend.run` does with these arguments."""
    rest = dict(arguments)
    words = ["oncotrend", "run", rest.pop("chapter"), *rest.pop("data")]
    for name in ("population", "by"):
        for value in rest.pop(name, ()):
            words += [f"--{name}", value]
    for name, flag in (("map_file", "--map"), ("borrow", "--borrow"), ("horizon", "--horizon")):
        if name in rest:
            words += [flag, str(rest.pop(name))]
    reading = dict(rest.pop("reading", {}))
    if "recipe" in reading:
        words += ["--recipe", reading.pop("recipe")]
    words += Options.of(**reading).as_flags()
    for name, value in rest.items():
        words += ["-p", name, _as_word(value)]
    return command_line([*words, "--out", out])


def as_python(arguments: Mapping[str, Any], out: str) -> str:
    """Return a program that calls `oncotrend.run` with these arguments."""
    lines = [f"    {name}={value!r}," for name, value in {**arguments, "out": out}.items()]
    return "\n".join(["import oncotrend", "", "oncotrend.run(", *lines, ")"])
