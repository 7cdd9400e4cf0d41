route:
  receiver: noc
  group_by: [alertname] # a cut that takes down many circuits is one message
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h

inhibit_rules:
  - source_matchers: ['alertname="CircuitSlaNotWatching"']
    target_matchers: ['alertname="CircuitSlaInstanceDown"']

receivers:
  # As it stands, alerts show only on Alertmanager's own page. Add email_configs, slack_configs
  # or the like, with send_resolved: true.
  - name: noc
