"""The errors that a user can act on. Each message is one line that names the cause."""

from collections.abc import Collection

LOST_NODE = "start it again if it has died, or raise silence_seconds on a busy computer"


class KernelErgodicError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(KernelErgodicError, ValueError):
    """An argument, a setting or a file is not usable."""


class SetupError(KernelErgodicError, RuntimeError):
    """Something that the job needs is missing, unreachable or has died."""


def require_choice(what: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        raise InputError(f"{what} is {value!r}; choose one of {', '.join(map(str, choices))}")
