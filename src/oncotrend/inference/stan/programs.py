"""Stan programs as text: the book's own in `stan/`, and a user's edited copy."""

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
    """Return the text of a file of Stan code, in any common encoding and line ending."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path}: over {MAX_BYTES:,} bytes, which is too large for a Stan program."
            )
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    # Only comments can hold other characters than ASCII, so a wrong guess of them does no harm.
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _included(name: str, includer: Path, ancestors: tuple[Path, ...]) -> Path:
    """Return the file that an `#include` names. `ancestors` are the files being included."""
    candidates = (includer.parent / name, PROGRAMS / name)
    path = next((candidate for candidate in candidates if candidate.is_file()), None)
    if path is None:
        raise InputError(
            f"{includer}: includes {name}, which is neither beside it nor in the book."
        )
    if path.resolve() in ancestors:
        raise InputError(f"{includer}: includes {name}, which includes it in turn.")
    return path


def included_files(path: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """Return a program's file, and all that it includes."""
    ancestors = (*above, path.resolve())
    files = [path]
    for name in _INCLUDE.findall(read_source(path)):
        files += included_files(_included(name, path, ancestors), ancestors)
    return files


def source_lines(path: Path, above: tuple[Path, ...] = ()) -> list[tuple[str, Path, int]]:
    """Return each line's text, file and number there, with the includes written out."""
    ancestors = (*above, path.resolve())
    lines = []
    for number, line in enumerate(read_source(path).removesuffix("\n").split("\n"), start=1):
        if include := _INCLUDE.match(line):
            lines += source_lines(_included(include[1], path, ancestors), ancestors)
            lines.append(("", path, number))
        else:
            lines.append((line, path, number))
    return lines


def program_path(name: str | Path) -> Path:
    """Return the file of one of the book's programs. A `Path` is returned as it is."""
    return name if isinstance(name, Path) else PROGRAMS / f"{name}.stan"


def program_text(name: str | Path) -> str:
    """Return a program with its included files written out."""
    return "".join(f"{line}\n" for line, _, _ in source_lines(program_path(name)))


def declared_data(path: Path) -> set[str]:
    """Return the names that a Stan program declares in its `data` block, includes written out."""
    variables = declarations(program_text(Path(path)))
    return {name for name, variable in variables.items() if variable.block == "data"}


def blocks(name: str) -> dict[str, str]:
    """Return the blocks of one of the book's programs, by name."""
    return {block[1]: block[0] for block in _BLOCK.finditer(read_source(program_path(name)))}
