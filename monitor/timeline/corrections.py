"""An operator's corrections, which beat both measurements and tickets."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span, subtract
from probes.facts import Correction


def correct(outages: list[Outage], corrections: Iterable[Correction]) -> list[Outage]:
    """Applies the corrections in the order in which they were made.

    `outages` must be disjoint and in order, and so is the result.
    """
    for correction in sorted(corrections, key=lambda correction: correction.made_at):
        target = Span(correction.target_start, correction.target_end)
        meant = [outage for outage in outages if outage.span.overlaps(target)]
        others = [outage for outage in outages if not outage.span.overlaps(target)]
        changed = [_restate(outage, correction) for outage in _retime(meant, correction)]
        taken = [outage.span for outage in changed]
        rest = [other.over(span) for other in others for span in subtract([other.span], taken)]
        outages = sorted(changed + rest, key=lambda outage: outage.start)
    return outages


def _retime(meant: list[Outage], correction: Correction) -> list[Outage]:
    if not meant:
        # The evidence it was made against has moved; times given in full still stand.
        start, end = correction.start, correction.end
        return [Outage(start=start, end=end)] if start and end and start < end else []
    start, end = correction.start or meant[0].start, correction.end or meant[-1].end
    if end <= start:
        return meant
    kept = [outage for outage in meant if outage.span.overlaps(Span(start, end))] or meant[:1]
    kept[0] = replace(kept[0], start=start)
    kept[-1] = replace(kept[-1], end=end)
    return kept


def _restate(outage: Outage, correction: Correction) -> Outage:
    return replace(
        outage,
        cause=correction.cause or outage.cause,
        by_window=outage.by_window and correction.cause is None,
        section=correction.section or outage.section,
        told_at=correction.known_at or outage.told_at,
        dismissed=outage.dismissed if correction.dismissed is None else correction.dismissed,
        sources=tuple(sorted({*outage.sources, "correction"})),
        corrections=(*outage.corrections, correction),
    )
