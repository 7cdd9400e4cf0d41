"""The sentence that tells a reader each doubt, with its evidence."""

from datetime import tzinfo

from monitor.i18n import Text, bilingual, duration, format_time
from monitor.timeline.doubt import Doubt, DoubtCode
from monitor.timeline.spans import total

_SENTENCES = {
    DoubtCode.REBOOT: (
        "The subscriber's own device booted at {at}. A power cut or a restart would explain "
        "{length} of this outage.",
        "契約者の機器が{at}に起動しています。この故障のうち{length}は、"
        "停電又は再起動によるものの可能性があります。",
    ),
    DoubtCode.RESET: (
        "The line came back when the port was reset at {at}, so the fault may have been the "
        "port's.",
        "{at}のポートのリセットで復旧しているため、契約者の機器の故障の可能性があります。",
    ),
    DoubtCode.AFTER_SHUT: (
        "The outage began while the port was shut, and went on after it was enabled at {at}. "
        "The subscriber's own work may have caused it.",
        "ポートの閉塞中に発生し、{at}の閉塞解除後も続いた故障です。"
        "契約者の作業によるものの可能性があります。",
    ),
    DoubtCode.LONG_SHUT: (
        "The line was already down when the port was shut at {at}. Those {length} count as the "
        "subscriber's, but the carrier's fault may have gone on.",
        "{at}のポート閉塞の前から故障していました。閉塞中の{length}は契約者の責めとしていますが、"
        "事業者の故障が続いていた可能性があります。",
    ),
    DoubtCode.OWN_WORKS: (
        "The subscriber's own works ({about}) were planned for about this time, and may explain "
        "{length} of this outage.",
        "契約者の工事（{about}）の時間帯又はその前後の故障です。"
        "このうち{length}は、工事によるものの可能性があります。",
    ),
    DoubtCode.TRAFFIC_CROSSED: (
        "Answers came back from beyond the circuit from {start} to {end}. Either it was working, "
        "or they took another route.",
        "{start}～{end}に、回線の先から応答がありました。"
        "回線が正常だったか、応答が別の経路を通っています。",
    ),
    DoubtCode.SILENCE_ALONE: (
        "The device has not answered since the monitor restarted at {start}. Wrong credentials "
        "would look the same, and no probe confirms those {length}.",
        "{start}の監視の再起動後、機器の応答がありません。認証情報の誤りと区別できず、"
        "この{length}は疎通監視でも確認できていません。",
    ),
    DoubtCode.INFERRED: (
        "{length} of this outage rests only on another monitor's alarm, which does not show the "
        "state of the interface.",
        "この故障のうち{length}は、他の監視システムの警報のみに基づいており、"
        "インターフェースの状態は確認できていません。",
    ),
    DoubtCode.TICKET_ALONE: (
        "Only ticket {about} speaks for {length} of this outage. No poll or probe saw the line "
        "down then.",
        "この故障のうち{length}は、チケット{about}のみに基づいており、監視では確認できていません。",
    ),
    DoubtCode.HELPDESK_STAMPS: (
        "{length} of this outage rests only on when ticket {about} was opened or resolved in the "
        "helpdesk. The line may have been down for less.",
        "この故障のうち{length}は、チケット{about}の作成日時又は解決日時のみに基づいています。"
        "実際の故障時間は、これより短い可能性があります。",
    ),
    DoubtCode.STAMPED_REPORT: (
        "The time of the report is only when ticket {about} was opened in the helpdesk. The "
        "carrier may have been told later.",
        "申告日時は、チケット{about}の作成日時です。実際の申告は、これより後の可能性があります。",
    ),
    DoubtCode.FAILED_AGAIN: (
        "The line had come back after ticket {about} was reported. The carrier may not have known "
        "of this new failure at once.",
        "チケット{about}の申告後にいったん復旧し、再発した故障です。"
        "事業者が再発を直ちに知っていたとは限りません。",
    ),
    DoubtCode.MAYBE_ONE_OUTAGE: (
        "The line was not seen up between two outages, from {start} to {end}. As one outage they "
        "would earn less.",
        "2件の故障の間（{start}～{end}）に、復旧を確認できていません。"
        "1件の連続した故障であれば、返還額は少なくなります。",
    ),
    DoubtCode.THIN_LATENCY: (
        "The amount rests on probes from only {about} of the period's days.",
        "返還額の根拠となる測定値は、{about}日分しかありません。",
    ),
}


def sentence_of(doubt: Doubt, zone: tzinfo) -> Text:
    return bilingual(
        *_SENTENCES[doubt.code],
        at=doubt.at and format_time(doubt.at, zone),
        about=doubt.about,
        start=format_time(doubt.span.start, zone),
        end=format_time(doubt.span.end, zone),
        length=duration(total(doubt.spans)),
    )
