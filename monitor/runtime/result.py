"""The one shape in which an action answers a command, the API or a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from probes.parsing.problems import Problem

T = TypeVar("T")


@dataclass(frozen=True)
class Result(Generic[T]):
    """What an action did or found, with everything that its caller must pass on to the user.

    An action that is refused as a whole raises InputError instead.
    """

    value: T
    warnings: Sequence[Problem] = ()  # reasons to doubt the value
    problems: Sequence[Problem] = ()  # parts that could not be done, so the value is incomplete
