# Circuits' alerts, for a site that does not use the daemon's alertmanager hook.
# Each drops the instance label, so that an alert stays the same one across a takeover.
groups:
  - name: circuit-sla-circuits
    rules:
      - alert: CircuitDown
        # The last known state, so that a restart of the daemon resolves nothing.
        expr: |
          min by (circuit) (last_over_time(circuit_sla_up[5m])) == 0
            unless on (circuit) circuit_sla_maintenance
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.circuit }} is down."

      - alert: OutageUnreported
        expr: |
          max by (circuit, contract) (circuit_sla_refund_awaits_report) == 1
            unless on (circuit) circuit_sla_maintenance
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.circuit }} is down and the carrier has not been told, so the refund clock is not running."

      - alert: BandNear
        expr: |
          min by (circuit, contract) (circuit_sla_next_band_timestamp_seconds) - time() <= 600
            unless on (circuit) circuit_sla_maintenance
        labels: { severity: info }
        annotations:
          summary: "The outage of {{ $labels.circuit }} is within 10 minutes of the next refund band."

      - alert: AvailabilityAtRisk
        # A quarter of what the target allows in 30 days.
        expr: |
          min by (circuit, contract) (
            circuit_sla_error_budget_seconds <= 0.25 * (1 - circuit_sla_availability_target_ratio) * 30 * 86400
              and circuit_sla_downtime_seconds > 0
          )
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.contract }} has missed its availability target, or is about to."

      - alert: LatencyAtRisk
        expr: max by (circuit, contract) (circuit_sla_latency_seconds > 0.9 * circuit_sla_latency_threshold_seconds)
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The mean latency of {{ $labels.contract }} is near or above its threshold."

      - alert: DeviceUnreachable
        expr: max by (device) (circuit_sla_device_up) == 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} does not answer SNMP."

      - alert: ClaimDue
        expr: min by (circuit, contract) (circuit_sla_claim_deadline_timestamp_seconds) - time() <= 6 * 86400
        labels: { severity: warning }
        annotations:
          summary: "A claim of {{ $labels.contract }} is due within 5 days. Run circuit-sla claims."
