global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - rules/daemon.yml
  - rules/circuits.yml # leave it out if the daemon has an alertmanager hook

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: circuit-sla # the rules go by this name
    authorization:
      credentials_file: /run/secrets/read_token
    static_configs:
      - targets: ["circuit-sla:9815"] # a standby too, if there is one
