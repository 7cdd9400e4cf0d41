"""Limits on input, all well above real use. Past one comes a quick, clear refusal."""

from pathlib import Path

from probes.parsing.problems import InputError

KIB = 1024
MIB = 1024 * KIB

MESSAGE_BYTES = 4 * MIB  # one MQTT message or HTTP body
MESSAGE_ITEMS = 50_000
NESTING = 32
KEYS = 200  # of one JSON object

FILE_BYTES = 256 * MIB
CALENDAR_BYTES = 8 * MIB
JSON_BYTES = 16 * MIB  # one document; a file of one object a line may be as large as any file
TOML_BYTES = 1 * MIB
TOML_LINE_CHARACTERS = 10_000
LINE_CHARACTERS = 1_000_000
LINES = 5_000_000
COLUMNS = 2_000
HEADER_ROWS = 50  # how far down a header is looked for

MAIL_BYTES = 32 * MIB
MAIL_PARTS = 2_000
OCCURRENCES = 400  # of one event
REPEATING_EVENTS = 200
WINDOWS = 100_000  # from the calendars of one file
ZONE_RULES = 100  # in the zones that one calendar defines and uses

XLSX_UNPACKED_BYTES = 64 * MIB
XLSX_TAGS = 500_000  # held in memory at once: of one row, or of the styles
XLSX_PARTS = 2_000
SHEET_ROWS = 1_048_576
SHEET_CELLS = 5_000_000

NAME_CHARACTERS = 200
SUMMARY_CHARACTERS = 2_000
FIRST_YEAR = 1980
LAST_YEAR = 2199
LAST_HOUR = 35  # 25:30 is half past one on the next day; from its noon on, it is more likely a slip
FUTURE_DAYS = 400
RTT_MS = 600_000
PROBES_PER_ROUND = 1_000_000

PROBLEMS = 200


def size(count: int) -> str:
    return f"{count // MIB} MiB"


def read_bytes(path: Path, limit: int = FILE_BYTES) -> bytes:
    """The content of a file or a pipe, whose size cannot be asked beforehand."""
    chunks: list[bytes] = []
    try:
        with path.open("rb") as file:
            total = path.stat().st_size
            read = 0
            while total <= limit and (chunk := file.read(MIB)):
                chunks.append(chunk)
                read += len(chunk)
                total = max(total, read)
    except FileNotFoundError:
        raise InputError.of(str(path), "there is no such file", "check the path") from None
    except IsADirectoryError:
        raise InputError.of(str(path), "this is a folder", "name a file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.of(
            str(path), f"the file cannot be read ({reason})", "check its path and permissions"
        ) from None
    if total > limit:
        raise InputError.of(str(path), f"the file is larger than {size(limit)}", "split it")
    return b"".join(chunks)
