"""Declares a route with the models that check its input and describe its answer."""

from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError

from monitor.state import DaemonState
from monitor.web.access import STATE, VISITOR
from probes.parsing import limits
from probes.parsing.problems import InputError, Problem

PREFIX = "/api/v1"


class Query(BaseModel):
    """What a request says. A misspelt filter is an error, or it would quietly select all."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Refused(Exception):
    """An answer other than 200, in the API's error format."""

    def __init__(self, status: int, error: str, problems: list[Problem] | None = None) -> None:
        super().__init__(error)
        self.status, self.problems = status, problems or []


A = TypeVar("A", bound=Query)
Work = Callable[[DaemonState, A], Awaitable[BaseModel]]


@dataclass(frozen=True)
class Operation:
    """One route of the API. A GET is asked in its path and query, a POST in its body."""

    method: str
    path: str
    asked: type[Query]
    answer: type[BaseModel]
    work: Work[Any]
    looks_up: bool  # it may answer 404

    async def handle(self, request: web.Request) -> web.Response:
        try:
            if self.method == "POST":
                asked = self.asked.model_validate_json(await request.read(), strict=True)
            else:
                asked = self.asked.model_validate(_parameters(request))
        except ValidationError as error:
            raise InputError(_problems(error)) from None
        if (user := request[VISITOR].name) and "author" in self.asked.model_fields:
            asked = asked.model_copy(update={"author": user})  # nobody signs for another
        answer = await self.work(request.app[STATE], asked)
        return web.json_response(text=answer.model_dump_json())

    @property
    def route(self) -> web.RouteDef:
        # A name may hold slashes and braces, and is always last in its path.
        path = PREFIX + self.path.replace("}", ":.+}")
        return web.route(self.method, path, self.handle)


class Operations(list[Operation]):
    """The routes that one module declares."""

    def add(self, method: str, path: str, *, looks_up: bool = True) -> Callable[[Work[A]], Work[A]]:
        """Declares a route, with models from its annotations and a summary from its docstring."""

        def declare(work: Work[A]) -> Work[A]:
            models = work.__annotations__
            self.append(Operation(method, path, models["asked"], models["return"], work, looks_up))
            return work

        return declare


@contextmanager
def looking_up(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refused(404, f"there is no such {what}", error.problems) from None


def _parameters(request: web.Request) -> Mapping[str, str]:
    found = dict(request.match_info)
    for name, value in request.query.items():
        if name in found:
            raise InputError.of(name, "is given twice", "give it once")
        found[name] = value
    return found


def _problems(error: ValidationError) -> Iterator[Problem]:
    for each in error.errors(include_input=False)[: limits.PROBLEMS]:
        where = ".".join(map(str, each["loc"])) or "body"
        if each["type"] == "extra_forbidden":
            yield Problem(where, "is not known here", f"see {PREFIX}/openapi.json")
        else:
            yield Problem(where, each["msg"].removeprefix("Value error, "))
