"""The warning that the kernels give."""


class DependentColumns(UserWarning):
    """A backward method left out `columns`, because it needs full column rank."""

    def __init__(self, columns: list[int]) -> None:
        super().__init__(columns)
        self.columns = columns

    def __str__(self) -> str:
        shown = ", ".join(map(str, self.columns[:10])) + ", ..." * (len(self.columns) > 10)
        return f"Set aside as zero or linearly dependent on other columns: column {shown}."
