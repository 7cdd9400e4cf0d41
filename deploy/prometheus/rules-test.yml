# promtool test rules rules-test.yml
rule_files: [rules/daemon.yml, rules/circuits.yml]

tests:
  - name: an outage lasts through a restart, and maintenance is silent
    interval: 1m
    input_series:
      - { series: 'circuit_sla_up{circuit="a", instance="x"}', values: "1 0 0 stale _ 0 1" }
      - { series: 'circuit_sla_up{circuit="b", instance="x"}', values: "0x6" }
      - { series: 'circuit_sla_maintenance{circuit="b", instance="x"}', values: "1x6" }
      - { series: 'circuit_sla_refund_awaits_report{circuit="a", contract="k"}', values: "_ 1 0" }
      - { series: 'circuit_sla_refund_awaits_report{circuit="b", contract="l"}', values: "1x6" }
    alert_rule_test:
      - { eval_time: 0m, alertname: CircuitDown }
      - eval_time: 4m
        alertname: CircuitDown
        exp_alerts:
          - exp_labels: { circuit: a, severity: critical }
            exp_annotations: { summary: a is down. }
      - { eval_time: 6m, alertname: CircuitDown }
      - eval_time: 1m
        alertname: OutageUnreported
        exp_alerts:
          - exp_labels: { circuit: a, contract: k, severity: critical }
            exp_annotations:
              summary: a is down and the carrier has not been told, so the refund clock is not running.
      - { eval_time: 2m, alertname: OutageUnreported }

  - name: bands, targets and claims
    interval: 1m
    input_series:
      - { series: 'circuit_sla_next_band_timestamp_seconds{circuit="a", contract="k"}', values: "900x10" }
      - { series: 'circuit_sla_availability_target_ratio{circuit="a", contract="k"}', values: "0.9999x10" }
      - { series: 'circuit_sla_downtime_seconds{circuit="a", contract="k"}', values: "0+60x4" }
      - { series: 'circuit_sla_error_budget_seconds{circuit="a", contract="k"}', values: "259-60x4" }
      - { series: 'circuit_sla_latency_seconds{circuit="a", contract="k"}', values: "0.0095x70" }
      - { series: 'circuit_sla_latency_threshold_seconds{circuit="a", contract="k"}', values: "0.01x70" }
      - { series: 'circuit_sla_latency_seconds{circuit="b", contract="l"}', values: "0.008x70" }
      - { series: 'circuit_sla_latency_threshold_seconds{circuit="b", contract="l"}', values: "0.01x70" }
      - { series: 'circuit_sla_claim_deadline_timestamp_seconds{circuit="a", contract="k"}', values: "518700x10" }
    alert_rule_test:
      - { eval_time: 4m, alertname: BandNear }
      - eval_time: 5m
        alertname: BandNear
        exp_alerts:
          - exp_labels: { circuit: a, contract: k, severity: info }
            exp_annotations: { summary: The outage of a is within 10 minutes of the next refund band. }
      - { eval_time: 3m, alertname: AvailabilityAtRisk }
      - eval_time: 4m
        alertname: AvailabilityAtRisk
        exp_alerts:
          - exp_labels: { circuit: a, contract: k, severity: warning }
            exp_annotations: { summary: "k has missed its availability target, or is about to." }
      - { eval_time: 59m, alertname: LatencyAtRisk }
      - eval_time: 60m
        alertname: LatencyAtRisk
        exp_alerts:
          - exp_labels: { circuit: a, contract: k, severity: warning }
            exp_annotations: { summary: The mean latency of k is near or above its threshold. }
      - { eval_time: 4m, alertname: ClaimDue }
      - eval_time: 5m
        alertname: ClaimDue
        exp_alerts:
          - exp_labels: { circuit: a, contract: k, severity: warning }
            exp_annotations: { summary: A claim of k is due within 5 days. Run circuit-sla claims. }

  - name: a silent device, and circuits that nobody can see
    interval: 1m
    input_series:
      - { series: 'circuit_sla_device_up{device="r1:161"}', values: "1 0x40" }
      - { series: 'circuit_sla_circuit_info{circuit="a", interface="e0"}', values: "1x40" }
      - { series: 'circuit_sla_circuit_info{circuit="seen", interface="e0"}', values: "1x40" }
      - { series: 'circuit_sla_up{circuit="seen"}', values: "1x40" }
      - { series: 'circuit_sla_circuit_info{circuit="tickets-only"}', values: "1x40" }
    alert_rule_test:
      - { eval_time: 0m, alertname: DeviceUnreachable }
      - eval_time: 1m
        alertname: DeviceUnreachable
        exp_alerts:
          - exp_labels: { device: "r1:161", severity: warning }
            exp_annotations: { summary: "r1:161 does not answer SNMP." }
      - { eval_time: 29m, alertname: CircuitUnknown }
      - eval_time: 30m
        alertname: CircuitUnknown
        exp_alerts:
          - exp_labels: { circuit: a, severity: warning }
            exp_annotations: { summary: The state of a has been unknown for 30 minutes. }

  - name: a takeover is quiet, and a standby that stays one is not
    interval: 1m
    input_series:
      - { series: 'up{job="circuit-sla", instance="x"}', values: "1 1 0x20" }
      - { series: 'circuit_sla_on_duty{instance="x"}', values: "1 1 stale" }
      - { series: 'circuit_sla_on_duty{instance="y"}', values: "0 0 0 1x6 0x10" }
    alert_rule_test:
      - { eval_time: 6m, alertname: CircuitSlaNotWatching }
      - eval_time: 13m
        alertname: CircuitSlaNotWatching
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: No circuit-sla daemon is on duty. Unwatched time earns no refund. }
      - { eval_time: 11m, alertname: CircuitSlaInstanceDown }
      - eval_time: 12m
        alertname: CircuitSlaInstanceDown
        exp_alerts:
          - exp_labels: { job: circuit-sla, instance: x, severity: warning }
            exp_annotations: { summary: x cannot be scraped. }

  - name: all is well for 20 minutes, and then nothing is
    interval: 1m
    input_series:
      - { series: circuit_sla_ledger_writable, values: "1x20 0x20" }
      - { series: circuit_sla_config_last_reload_successful, values: "1x20 0x20" }
      - { series: circuit_sla_unclosed_periods, values: "0x20 1x20" }
      - { series: circuit_sla_unpriced_circuits, values: "0x41" }
      - { series: circuit_sla_poll_duration_seconds_count, values: "0+1000x41" }
      - { series: circuit_sla_late_polls_total, values: "0+1x20 70+50x20" }
      - { series: 'circuit_sla_messages_refused_total{channel="mqtt"}', values: "3x30 4x10" }
      - { series: 'circuit_sla_facts_uncounted_total{reason="too_old"}', values: "0x30 4x10" }
      - { series: circuit_sla_mqtt_connected, values: "1x20 0x20" }
      - { series: 'circuit_sla_source_up{source="zabbix"}', values: "1x20 0x20" }
      - { series: 'circuit_sla_hook_oldest_timestamp_seconds{hook="pager"}', values: "1000x41" }
      - { series: 'circuit_sla_hook_attempts_total{hook="pager", result="given_up"}', values: "0x30 1x10" }
      - { series: 'circuit_sla_hook_attempts_total{hook="pager", result="failed"}', values: "0+1x41" }
    alert_rule_test:
      - { eval_time: 20m, alertname: CircuitSlaLedgerUnwritable }
      - eval_time: 40m
        alertname: CircuitSlaLedgerUnwritable
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The ledger takes no writes, so no hook is told anything. Check the disk or database." }
      - { eval_time: 20m, alertname: CircuitSlaReloadRefused }
      - eval_time: 40m
        alertname: CircuitSlaReloadRefused
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The last reload was refused. Run circuit-sla check." }
      - { eval_time: 20m, alertname: CircuitSlaCannotPrice }
      - eval_time: 40m
        alertname: CircuitSlaCannotPrice
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A month cannot be priced. The log names the contract." }
      - { eval_time: 20m, alertname: CircuitSlaPollsLate }
      - eval_time: 40m
        alertname: CircuitSlaPollsLate
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "More than 1% of polls are late." }
      - { eval_time: 20m, alertname: CircuitSlaMessagesRefused }
      - eval_time: 40m
        alertname: CircuitSlaMessagesRefused
        exp_alerts:
          - exp_labels: { channel: mqtt, severity: warning }
            exp_annotations: { summary: "Messages over mqtt were refused." }
      - { eval_time: 20m, alertname: CircuitSlaFactsUncounted }
      - eval_time: 40m
        alertname: CircuitSlaFactsUncounted
        exp_alerts:
          - exp_labels: { reason: too_old, severity: warning }
            exp_annotations: { summary: "Facts count toward no figure: too_old." }
      - { eval_time: 20m, alertname: CircuitSlaBrokerAway }
      - eval_time: 40m
        alertname: CircuitSlaBrokerAway
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The daemon is not subscribed at the MQTT broker." }
      - { eval_time: 20m, alertname: CircuitSlaSourceFailing }
      - eval_time: 40m
        alertname: CircuitSlaSourceFailing
        exp_alerts:
          - exp_labels: { source: zabbix, severity: warning }
            exp_annotations: { summary: "The source zabbix cannot be read. The log says why." }
      - { eval_time: 20m, alertname: CircuitSlaHookBehind }
      - eval_time: 40m
        alertname: CircuitSlaHookBehind
        exp_alerts:
          - exp_labels: { hook: pager, severity: warning }
            exp_annotations: { summary: "An event has waited over 10 minutes for hook pager." }
      - { eval_time: 20m, alertname: CircuitSlaHookGaveUp }
      - eval_time: 40m
        alertname: CircuitSlaHookGaveUp
        exp_alerts:
          - exp_labels: { hook: pager, result: given_up, severity: warning }
            exp_annotations: { summary: "Events for hook pager were given up. Run circuit-sla hooks list." }
