"""The errors that users meet."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""


class NotApplicable(InputError):
    """The algorithm cannot take this problem. In a suite, the trial is skipped, not failed."""


class BadOutput(InputError):
    """A plugin broke its contract."""


class LossFailed(BadOutput):
    """A problem's loss did, which is no fault of the algorithm."""


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not known, with the nearest one that is."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join([*choices[:40], "..."] if len(choices) > 40 else choices)
    offer = f"Choose from: {listed}." if choices else "There are none."
    return InputError(f"Unknown {kind} {name!r}{where and ' ' + where}.{hint} {offer}")


def describe(error: BaseException) -> str:
    """An exception as one line of text, even if its own __str__ is broken."""
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__
