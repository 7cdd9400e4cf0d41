"""Runs a program with the event on its standard input."""

import asyncio
import os
import signal
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

from monitor.alerts.event import Event
from monitor.hooks.sender import Sender, Undelivered
from monitor.site.hook_settings import CommandSettings

# The rest of our environment may hold communities, tokens and the database's password.
_PASSED_ON = ("PATH", "HOME", "LANG", "LC_ALL", "TZ", "TMPDIR")


class Command(Sender):
    """Runs the configured program once for each event."""

    def __init__(self, settings: CommandSettings, folder: Path, show_errors: bool) -> None:
        self._settings = settings
        self._folder = folder
        # What it prints could hold its secrets, so that stays out of the daemon's log.
        self._errors = None if show_errors else DEVNULL

    async def send(self, event: Event) -> None:
        environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        environment |= {name: text.get_secret_value() for name, text in self._settings.env.items()}
        try:
            process = await asyncio.create_subprocess_exec(
                *self._settings.run,
                stdin=PIPE,
                stdout=DEVNULL,
                stderr=self._errors,
                cwd=self._folder,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            raise Undelivered(f"the program cannot be started: {error.strerror}") from None
        try:
            await process.communicate(event.model_dump_json().encode() + b"\n")
        except asyncio.CancelledError:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # its children too
            with suppress(TimeoutError):
                await asyncio.wait_for(process.wait(), 2)
            raise
        if code := process.returncode:
            how = f"exited with {code}" if code > 0 else f"was ended by signal {-code}"
            raise Undelivered(f"the program {how}", refused=code == os.EX_DATAERR)

    async def close(self) -> None:
        """Nothing outlives an event."""
