"""Prints the names of the oncotrend that is on the path, as `names-COMMIT.txt` holds them.

A line is `module:name`, and for what can be called its arguments follow in brackets. `=` marks
one with a default, and `*` the start of those that go by keyword only.
"""

import ast
import dataclasses
import importlib
import inspect
from pathlib import Path

import oncotrend


def arguments(function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return ""
    words = []
    for parameter in parameters:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(parameter.name + ("" if parameter.default is parameter.empty else "="))
    return f"({','.join(words)})"


def defined(path, module):
    """What a module defines, and what it offers on purpose from other modules."""
    names = list(getattr(module, "__all__", ()))
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
        elif isinstance(node, ast.ImportFrom):
            names += [alias.name for alias in node.names if alias.asname == alias.name]
    return sorted({name for name in names if not name.startswith("_")})


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(name for name in {*vars(kind), *fields} if not name.startswith("_"))


def lines():
    root = Path(oncotrend.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        if any(part.startswith("_") and part != "__init__" for part in parts):
            continue
        module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
        yield f"{module.__name__}:"
        for name in defined(path, module):
            value = getattr(module, name)
            is_ours = getattr(value, "__module__", None) == module.__name__
            is_callable = is_ours and (inspect.isclass(value) or inspect.isfunction(value))
            yield f"{module.__name__}:{name}{arguments(value) if is_callable else ''}"
            for member in members(value) if is_ours and inspect.isclass(value) else ():
                method = getattr(value, member, None)
                signature = arguments(method) if inspect.isroutine(method) else ""
                yield f"{module.__name__}:{name}.{member}{signature}"


if __name__ == "__main__":
    print("\n".join(lines()))
