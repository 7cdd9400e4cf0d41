"""File names for contracts and carriers, which are called whatever their users like."""

import re
import unicodedata
from collections.abc import Iterable
from hashlib import sha256

from probes.circuit import fold_name

_LONGEST = 50  # characters, of up to four bytes each; a file's name may have 255 bytes
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)


def file_stem(name: str) -> str:
    """Makes a name safe for a file: letters and digits of any script, `-`, `_` and `.`."""
    stem = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFKC", name))[:_LONGEST]
    stem = stem.strip("._-") or "unnamed"
    return f"_{stem}" if _WINDOWS_DEVICE.match(stem) else stem


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Gives each name its own stem, even ignoring case. Names added at the end change no other."""
    stems, taken = {}, set()
    for name in dict.fromkeys(names):
        stem = file_stem(name)
        if fold_name(stem.upper()) in taken:
            stem += "~" + sha256(name.encode()).hexdigest()[:12]
        taken.add(fold_name(stem.upper()))
        stems[name] = stem
    return stems
