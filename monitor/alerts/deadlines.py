"""Claims whose last day is near."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from monitor.alerts.alert import Alert, AlertState, Evaluation, money
from monitor.claims.claim import Claim
from monitor.i18n import Text, bilingual
from probes.circuit import Circuit

_ENDINGS = {
    "filed": Text("the claim is filed.", "請求したことを記録しました。"),
    "credited": Text("the claim is credited.", "返還されたことを記録しました。"),
    "rejected": Text("the claim was rejected.", "返還請求は却下されました。"),
    "expired": Text("the claim's deadline has passed.", "請求期限を過ぎました。"),
}
_GONE = Text("that deadline no longer stands.", "請求期限の警告を解除しました。")


def is_near(claim: Claim, warning: timedelta, now: datetime) -> bool:
    if claim.status != "due" or claim.claim_by is None:
        return False
    return claim.claim_by - claim.today(now) <= warning


def check_claims(
    claims: Sequence[Claim],
    circuits: Mapping[str, Circuit],
    warning: timedelta,
    state: AlertState,
    now: datetime,
) -> Evaluation:
    """Fires for each of one contract's claims that is nearly due, and resolves the others."""
    evaluation = Evaluation(state, now)
    near = [claim for claim in claims if is_near(claim, warning, now)]
    # A month whose outages are claimed one by one only repeats the first of their deadlines.
    of_outages = {claim.claim_by for claim in near if claim.outage_start}
    near = [claim for claim in near if claim.outage_start or claim.claim_by not in of_outages]
    for claim in claims:
        if claim.status != "due" and (firing := evaluation.firing("claim_due", claim.id)):
            evaluation.resolve(firing, _ENDINGS[claim.status])
    evaluation.resolve_rest("claim_due", _GONE, [claim.id for claim in near])
    for claim in near:
        evaluation.fire(_alert(claim, circuits.get(claim.circuit), now))
    return evaluation


def _alert(claim: Claim, circuit: Circuit | None, now: datetime) -> Alert:
    last_day = claim.claim_by == claim.today(now)
    summary = bilingual(
        "{contract}: claim {id} from {carrier} by {day}",
        "{contract}: {carrier}への返還請求（{id}）の期限は{day}です",
        contract=claim.contract,
        id=claim.id,
        carrier=claim.carrier,
        day=claim.claim_by,
    )
    summary += Text(", which is today.", "（本日）。") if last_day else Text(".", "。")
    if claim.amount is not None:
        worth = money(claim.amount, claim.currency)
        summary += bilingual(" It is worth {worth}.", "請求額は{worth}です。", worth=worth)
    return Alert(
        kind="claim_due",
        about=claim.id,
        started_at=now,
        summary=summary,
        circuit=claim.circuit,
        contract=claim.contract,
        labels=(circuit.labels if circuit else {},),
        details={
            "claim": claim.id,
            "claim_by": str(claim.claim_by),
            "currency": claim.currency,
            "amount": None if claim.amount is None else f"{claim.amount:f}",
        },
        stage=f"{claim.claim_by} {last_day}",
    )
