"""Prints the values and amounts that new facts changed."""

from monitor.cli.output import print_line, print_table
from monitor.evidence.effects import Effects

_LISTED = 200


def print_effects(effects: Effects, dry_run: bool = False) -> None:
    changed = "would change" if dry_run else "changed"
    if effects.values:
        print_line(f"\nValues that {changed}:")
        values = (
            (each.circuit, each.subject, each.field, each.before or "-", each.after or "-")
            for each in effects.values[:_LISTED]
        )
        print_table(("Circuit", "Of", "Value", "Before", "After"), values, "")
    if effects.amounts:
        print_line(f"\nRefunds that {changed}:")
        headers = ("Month", "Contract", "Before", "After", "Change")
        amounts = (
            (
                each.month,
                each.contract,
                f"{each.before:,}",
                f"{each.after:,} {each.currency}",
                f"{each.after - each.before:+,}",
            )
            for each in effects.amounts[:_LISTED]
        )
        print_table(headers, amounts, "", numbers=headers[2:])
    if max(len(effects.values), len(effects.amounts)) > _LISTED:
        print_line(
            f"Only the first {_LISTED} are listed, of {len(effects.values):,} values and "
            f"{len(effects.amounts):,} refunds. With --format json, all are."
        )
