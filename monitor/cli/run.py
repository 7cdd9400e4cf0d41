"""`run`: the daemon."""

import asyncio

from monitor.cli.options import ConfigFile
from monitor.daemon.daemon import serve
from monitor.site.site import load_for_daemon


def run(config: ConfigFile) -> None:
    """Run the daemon. SIGHUP reloads the files; SIGTERM stops it."""
    asyncio.run(serve(load_for_daemon(config)))
