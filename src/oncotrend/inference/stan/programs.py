"""Stan programs as text: the book's own in `stan/`, and a reader's edited copy."""

import re
from pathlib import Path

from oncotrend.errors import InputError
from oncotrend.inference.stan.declarations import declarations
from oncotrend.locations import ASSETS

PROGRAMS = ASSETS / "stan"
MAX_BYTES = 1_000_000
_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+["<']?([^\s">']+)[">']?[ \t]*(?://.*)?$""", re.M)
_BLOCK = re.compile(
    r"^(functions|data|transformed data|parameters|transformed parameters|model"
    r"|generated quantities) \{$.*?^\}$",
    re.M | re.S,
)


def read_source(path: Path) -> str:
    """A file of Stan code, as any editor may have saved it."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: over {MAX_BYTES:,} bytes, so hardly a Stan program.")
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    # Only comments can hold other characters than ASCII, so a wrong guess of them does no harm.
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _included(name: str, by: Path, above: tuple[Path, ...]) -> Path:
    found = next((p for p in (by.parent / name, PROGRAMS / name) if p.is_file()), None)
    if found is None:
        raise InputError(f"{by}: includes {name}, which is neither beside it nor in the book.")
    if found.resolve() in above:
        raise InputError(f"{by}: includes {name}, which includes it in turn.")
    return found


def included_files(path: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """A program's file, and all that it includes."""
    above = (*above, path.resolve())
    names = _INCLUDE.findall(read_source(path))
    return [path, *(p for n in names for p in included_files(_included(n, path, above), above))]


def source_lines(path: Path, above: tuple[Path, ...] = ()) -> list[tuple[str, Path, int]]:
    """Each line of a program with its includes written out: its text, file and number there."""
    above, lines = (*above, path.resolve()), []
    for number, line in enumerate(read_source(path).removesuffix("\n").split("\n"), start=1):
        if found := _INCLUDE.match(line):
            lines += [*source_lines(_included(found[1], path, above), above), ("", path, number)]
        else:
            lines.append((line, path, number))
    return lines


def program_path(name: str | Path) -> Path:
    """The file of one of the book's programs. A `Path` stands for itself."""
    return name if isinstance(name, Path) else PROGRAMS / f"{name}.stan"


def program_text(name: str | Path) -> str:
    """A program with its included files written out."""
    return "".join(f"{line}\n" for line, _, _ in source_lines(program_path(name)))


def declared_data(path: Path) -> set[str]:
    """Return the names that a Stan program declares in its `data` block, includes written out."""
    variables = declarations(program_text(Path(path)))
    return {name for name, variable in variables.items() if variable.block == "data"}


def blocks(name: str) -> dict[str, str]:
    """The blocks of one of the book's programs, by name."""
    return {found[1]: found[0] for found in _BLOCK.finditer(read_source(program_path(name)))}
