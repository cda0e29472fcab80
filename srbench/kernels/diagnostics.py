"""What the kernels say to their user."""

import sys

has_told_of_compiling = False


def tell_of_compiling() -> None:
    """Once, and only if someone is watching."""
    global has_told_of_compiling
    is_watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    if is_watched and not has_told_of_compiling:
        has_told_of_compiling = True
        print("srbench is compiling its kernels, once. It takes some seconds.", file=sys.stderr)


class DependentColumns(UserWarning):
    """A backward method left out `columns`, because it needs full column rank."""

    def __init__(self, columns: list[int]) -> None:
        super().__init__(columns)
        self.columns = columns

    def __str__(self) -> str:
        shown = ", ".join(map(str, self.columns[:10]))
        if len(self.columns) > 10:
            shown += ", ..."
        return f"Set aside as zero or linearly dependent on other columns: column {shown}."
