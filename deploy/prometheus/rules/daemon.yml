# What the daemon cannot be relied on to say of itself.
groups:
  - name: circuit-sla-daemon
    rules:
      - alert: CircuitSlaNotWatching
        expr: absent(circuit_sla_on_duty == 1)
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: No circuit-sla daemon is on duty. Unwatched time earns no refund.

      - alert: CircuitSlaInstanceDown
        expr: up{job="circuit-sla"} == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: CircuitSlaLedgerUnwritable
        expr: circuit_sla_ledger_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The ledger takes no writes, so no hook is told anything. Check the disk or database.

      - alert: CircuitSlaReloadRefused
        expr: circuit_sla_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The last reload was refused. Run circuit-sla check.

      - alert: CircuitSlaCannotPrice
        expr: circuit_sla_unclosed_periods + circuit_sla_unpriced_circuits > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A month cannot be priced. The log names the contract.

      - alert: CircuitSlaPollsLate
        expr: rate(circuit_sla_late_polls_total[5m]) > 0.01 * rate(circuit_sla_poll_duration_seconds_count[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 1% of polls are late.

      - alert: CircuitSlaMessagesRefused
        expr: increase(circuit_sla_messages_refused_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Messages over {{ $labels.channel }} were refused."

      - alert: CircuitSlaFactsUncounted
        expr: increase(circuit_sla_facts_uncounted_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Facts count toward no figure: {{ $labels.reason }}."

      - alert: CircuitSlaBrokerAway
        expr: circuit_sla_mqtt_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The daemon is not subscribed at the MQTT broker.

      - alert: CircuitSlaSourceFailing
        expr: circuit_sla_source_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} cannot be read. The log says why."

      - alert: CircuitSlaHookBehind
        expr: time() - circuit_sla_hook_oldest_timestamp_seconds > 600
        labels: { severity: warning }
        annotations:
          summary: "An event has waited over 10 minutes for hook {{ $labels.hook }}."

      - alert: CircuitSlaHookGaveUp
        expr: increase(circuit_sla_hook_attempts_total{result="given_up"}[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Events for hook {{ $labels.hook }} were given up. Run circuit-sla hooks list."

      - alert: CircuitUnknown
        # Only circuits that are polled: one that is known by its tickets alone is mostly unknown.
        expr: |
          max by (circuit) (circuit_sla_circuit_info{interface!=""})
            unless on (circuit) circuit_sla_up
            unless on (circuit) circuit_sla_maintenance
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The state of {{ $labels.circuit }} has been unknown for 30 minutes."
