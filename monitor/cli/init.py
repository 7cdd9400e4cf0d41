"""`init`: a commented starter site."""

import secrets
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.output import print_line
from probes.parsing.problems import InputError

_STARTER = Path(__file__).parent.parent / "starter"


def init(folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path()) -> None:
    """Write a commented starter site, with fresh tokens."""
    files = {path.name: path.read_bytes() for path in sorted(_STARTER.iterdir())}
    tokens = ("token", "operator.token")
    private = {name: secrets.token_urlsafe(32).encode() + b"\n" for name in tokens}
    private["community"] = b"public\n"
    if taken := [name for name in (*files, *private) if (folder / name).exists()]:
        what = f"already has {', '.join(taken)}, so nothing was written"
        raise InputError.of(str(folder), what, "name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (files | private).items():
        (folder / name).touch(0o600 if name in private else 0o666)
        (folder / name).write_bytes(content)
    print_line(
        f"Wrote a site in {folder}. Put your own rows in contracts.csv and circuits.csv, and your\n"
        "SNMP community in the file community. Then:\n\n"
        f"  circuit-sla check --config {folder / 'circuit-sla.toml'}\n"
        f"  circuit-sla run --config {folder / 'circuit-sla.toml'}\n\n"
        f"To sign in to the pages, use the token in {folder / 'operator.token'}."
    )
