"""The source files that a plugin rests on, and what they say once comments are left out."""

import ast
import importlib.util
import re
import site
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

_LIBRARIES = {
    Path(folder).resolve()
    for folder in [
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
    ]
}
LOADERS = frozenset(
    {"import_module", "__import__", "spec_from_file_location", "SourceFileLoader", "run_path"}
)
# For R and Octave: the files that their code can load, and signs that it does so by computed names.
_FOREIGN = {
    ".r": (
        (".r", ".c", ".cpp", ".so"),
        r"list\.files|Sys\.glob|\bdir\(|source\(\s*(paste|sprintf|\w+\s*[,)])",
    ),
    ".m": ((".m", ".mex", ".oct"), r"\b(eval|feval|str2func)\b"),
}


class Source(NamedTuple):
    code: bytes  # with no comments, and for Python no layout or docstrings
    words: frozenset[
        str
    ]  # its identifiers and strings, and "srbench.NAME" for what it uses of that
    imports: tuple[tuple[int, str, str], ...] = ()  # level, module, and the name taken from it
    loads: bool = False  # whether it loads code by a name that it computes


def is_library(file: Path) -> bool:
    return not _LIBRARIES.isdisjoint(file.resolve().parents) or "site-packages" in file.parts


@cache
def _python(content: bytes) -> Source:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # A compiled extension.
        return Source(content, frozenset())
    words, imports, loads = set[str](), list[tuple[int, str, str]](), False
    nodes = list(ast.walk(tree))
    ours = {
        n.asname or n.name.partition(".")[0]
        for n in nodes
        if isinstance(n, ast.alias) and n.name.partition(".")[0] == "srbench"
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ours:
            words.add(f"srbench.{node.attr}")
        elif (
            isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "srbench"
        ):
            words.update(f"srbench.{alias.name}" for alias in node.names)
        documented = isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef)
        if documented and b"__doc__" not in content and ast.get_docstring(node, False) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
        for field in ("id", "attr", "name", "module", "value", "arg"):
            if isinstance(word := getattr(node, field, None), str):
                words.update([word, *word.split(".")])
        if isinstance(node, ast.Import):
            imports += [(0, alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [(node.level, node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Call) and LOADERS.intersection(
            getattr(node.func, field, "") for field in ("id", "attr")
        ):
            name = getattr(node.args[0], "value", None) if node.args else None
            if isinstance(name, str) and "import" in ast.unparse(node.func).rpartition(".")[2]:
                imports.append((len(name) - len(name.lstrip(".")), name.lstrip("."), ""))
            else:
                loads = True
    return Source(
        ast.unparse(tree).encode(errors="replace"), frozenset(words), tuple(imports), loads
    )


def _foreign(content: bytes, suffix: str) -> Source:
    """Only whole lines of comment are left out, and none where a string may run over lines."""
    lines = content.decode("latin-1").splitlines()
    comment = re.compile(r"\s*(#.*)?" if suffix == ".r" else r"\s*([%#](?![{}]\s*$).*)?")
    kept = [line for line in lines if not comment.fullmatch(line)]
    if suffix == ".r" and any(line.count('"') % 2 or line.count("'") % 2 for line in kept):
        kept = lines
    text = "\n".join(kept)
    words = frozenset(re.findall(r"\w+", text))
    return Source(text.encode("latin-1"), words, (), bool(re.search(_FOREIGN[suffix][1], text)))


def read(file: Path) -> Source:
    content, suffix = file.read_bytes(), file.suffix.lower()
    return _foreign(content, suffix) if suffix in _FOREIGN else _python(content)


def _locate(name: str) -> Path | None:
    """A module's file, found without importing it."""
    top, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
        for part in rest:
            folders = spec.submodule_search_locations if spec else None
            spec = PathFinder.find_spec(part, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def _near(folder: Path, suffixes: Iterable[str], depth: int = 2) -> Iterator[Path]:
    """The files of these kinds in a folder and a little below, but for installed libraries."""
    with suppress(OSError):
        for entry in sorted(folder.iterdir()):
            if entry.suffix.lower() in suffixes and entry.is_file():
                yield entry
            elif (
                depth
                and entry.name[0] != "."
                and entry.is_dir()
                and not (entry / "pyvenv.cfg").exists()
            ):
                yield from _near(entry, suffixes, depth - 1)


def _imported(source: Source, file: Path, module: str) -> Iterator[str]:
    package = module.split(".") if file.stem == "__init__" else module.split(".")[:-1]
    for level, name, member in source.imports:
        above = package[: len(package) - level + 1] if level else []
        base = ".".join(above + [name] * bool(name))
        yield f"{base}.{member}" if member and _locate(f"{base}.{member}") else base


def own_module(name: str, root: str = "") -> Path | None:
    """Its file, if it is of the package `root` or else no library's."""
    top = name.partition(".")[0]
    located = None if top in ("srbench", "") else _locate(name)
    return located if located and (top == root or not is_library(located)) else None


def tracked(file: Path, module: str = "") -> list[Path]:
    """`file`, and the files of its own that it loads, directly or not. Where in doubt, more.

    The `__init__.py` above a plugin's own module counts, but not the siblings that it imports.
    """
    root, suffix = module.partition(".")[0], file.suffix.lower()
    found, waiting, above = {file: module}, [file], list[Path]()
    while waiting:
        source, more = read(current := waiting.pop()), dict[Path, str]()
        if suffix in _FOREIGN:
            nearby = _near(file.parent, _FOREIGN[suffix][0])
            more = {
                p: ""
                for p in nearby
                if source.loads or {*re.findall(r"\w+", p.stem)} <= source.words
            }
        elif source.loads:
            more = dict.fromkeys(_near(current.parent, [".py"]), "")
        for name in [found[current], *_imported(source, current, found[current])]:
            for end in [at for at, c in enumerate(name) if c == "."] + [len(name)]:
                if located := own_module(name[:end], root):
                    if module.startswith(name[:end] + ".") and end < len(name):
                        above.append(located)
                    else:
                        more[located] = name[:end]
            if name and {"sys", "path"} <= source.words and not _locate(name.partition(".")[0]):
                nearby = _near(current.parent, [".py"])  # It may extend sys.path as it runs.
                more |= {p: "" for p in nearby if name.partition(".")[0] in (p.stem, p.parent.name)}
        waiting += [path for path in more if path not in found]
        found = more | found
    return sorted({*found, *above}, key=lambda path: (path.name, path.parent.name, path))
