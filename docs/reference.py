"""Write api.md and commands.md from the docstrings and from click: make docs."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import srbench
import srbench.sklearn
from srbench.cli import main

_MADE = "Made by `make docs` from {}; edit those, not this page.\n"


def _signature(name: str, value: Any) -> str:
    """Names and defaults. The annotations are in the source, for editors and type checkers."""
    try:
        given = inspect.signature(value).parameters.values()
    except ValueError:
        return name
    bare = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _entry(name: str, value: Any) -> Iterator[str]:
    text = re.sub(r"(?m)^(\w+)\n-+\n", r"\1:\n", inspect.getdoc(value) or "")
    yield f"### {name}\n\n```text\n{_signature(name, value)}\n\n{text}\n```\n"
    members = vars(value).items() if isinstance(value, type) else ()
    lines = [
        f"- `{_signature(key, member) if inspect.isfunction(member) else key}`: "
        + " ".join(member.__doc__.split())
        for key, member in members
        if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
        if member.__doc__
    ]
    if lines:
        yield "\n".join(lines) + "\n"


def api() -> str:
    parts = ["# API reference\n", _MADE.format("the docstrings")]
    for module in (srbench, srbench.sklearn, srbench.kernels):
        parts.append(f"## {module.__name__}\n")
        for name in sorted(module.__all__, key=str.lower):
            if name == "hookimpl":
                parts.append(
                    "### hookimpl\n\nMarks a function as one of the [hooks](plugins.md).\n"
                )
            elif name != "kernels":
                parts += _entry(name, getattr(module, name))
    return "\n".join(parts)


def commands() -> str:
    parts = ["# Commands\n", _MADE.format("the commands' own help")]
    root = click.Context(
        main, terminal_width=96, max_content_width=96, info_name="srbench", **main.context_settings
    )
    for name, command in sorted(main.commands.items()):
        text = command.get_help(click.Context(command, root, name))
        parts.append(f"## {name}\n\n```text\n{text}\n```\n")
    return "\n".join(parts)


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), "utf-8")
