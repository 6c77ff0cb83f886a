"""What can be told about a Python model by reading it. None of its code is run."""

import ast
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from simwright.simulators.folder import require_inside
from simwright.syntax import parse_module

_IMPORT_STATEMENT = re.compile(
    r"^[ \t]*((?:from[ \t]+[\w.]+[ \t]+)?import\b[ \t]*(?:\([^)]*\)|(?:\\\n|[^\n;#])+))", re.MULTILINE
)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def module_files(base: Path, parts: Sequence[str]) -> list[Path]:
    """The files that could hold the module, in Python's order: package, compiled extension, source."""
    path = base.joinpath(*parts)
    candidates = [path / "__init__.py"]
    try:
        if parts:
            candidates += sorted(path.parent.glob(f"{path.name}.*so"))
            candidates.append(path.with_name(f"{path.name}.py"))
        return [candidate for candidate in candidates if candidate.is_file()]
    except (OSError, ValueError):
        return []


def imported_files(root: Path, module: str) -> set[Path]:
    """The module's file, and every file under `root` that importing or calling it may load."""
    found: set[Path] = set()
    waiting = list(_with_packages(root, module.split(".")))
    while waiting:
        path = waiting.pop()
        if path not in found:
            require_inside(root, path, "target")
            found.add(path)
            for level, parts in _imports(path):
                for base in _bases(root, path, level, parts):
                    waiting += _with_packages(base, parts)
    return found


def defined_names(path: Path) -> set[str] | None:
    """The names that a module binds at its top level; None where only running it would tell."""
    tree = _parse(_source(path)) if path.suffix == ".py" else None
    if tree is None:
        return None
    everywhere = list(ast.walk(tree))
    names = {name for node in everywhere if isinstance(node, ast.Global) for name in node.names}
    waiting: list[ast.AST] = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, _DEFINITIONS):
            names.add(node.name)
            continue
        if isinstance(node, ast.alias):
            names.add(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        waiting += ast.iter_child_nodes(node)
    used = {node.id for node in everywhere if isinstance(node, ast.Name)}
    return None if names & {"*", "__getattr__"} or used & {"globals", "exec"} else names


def _with_packages(base: Path, parts: Sequence[str]) -> Iterator[Path]:
    for length in range(1, len(parts) + 1):
        yield from module_files(base, parts[:length])


def _bases(root: Path, importer: Path, level: int, parts: Sequence[str]) -> list[Path]:
    if level:
        return [base for base in importer.parents[level - 1 : level] if base.is_relative_to(root)]
    if not parts or parts[0] in sys.stdlib_module_names:
        return []
    # Scripts often put their own folder on sys.path.
    return list({root, importer.parent})


def _imports(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield (leading dots, name parts) of whatever the file may import, inside functions too."""
    if path.suffix != ".py":
        return
    source = _source(path)
    trees = [_parse(source)]
    if trees[0] is None:  # The model's own interpreter may know newer syntax than ours.
        text = source.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
        trees = [_parse(statement) for statement in _IMPORT_STATEMENT.findall(text)]
    for tree in filter(None, trees):
        for node in ast.walk(tree):
            for name in _imported_names(node):
                bare = name.lstrip(".")
                if re.fullmatch(r"[\w-]+(\.[\w-]+)*", bare):
                    yield len(name) - len(bare), bare.split(".")


def _imported_names(node: ast.AST) -> list[str]:
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=module, names=names, level=level):
            prefix = "." * level + (f"{module}." if module else "")
            return [(prefix + alias.name).removesuffix(".*") for alias in names]
        case ast.Assign(targets=[ast.Name("__all__")], value=ast.List(items) | ast.Tuple(items)):
            # `from package import *` loads the submodules that are named here.
            return [f".{item.value!s}" for item in items if isinstance(item, ast.Constant)]
        case ast.Call(
            func=ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
            args=[ast.Constant(str(name)), *_],
        ):
            return [name]
    return []


def _source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:  # Hashing the file reports it.
        return b"?"


def _parse(source: bytes | str) -> ast.Module | None:
    try:
        return parse_module(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
