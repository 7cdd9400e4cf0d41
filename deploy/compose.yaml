# See docs/deploy.md. Run ./make-secrets first. Every port is published on loopback only.
name: circuit-sla

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]

services:
  circuit-sla:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Containerfile
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    sysctls:
      net.ipv4.ping_group_range: "10001 10001" # ICMP probes without a capability
    stop_grace_period: 90s
    ports: ["127.0.0.1:9815:9815"]
    volumes:
      - ./site:/etc/circuit-sla:ro
      - ledger:/var/lib/circuit-sla
    secrets: [token, read_token, community, mqtt_password]
    depends_on: [mosquitto]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    command:
      - sh
      - -ec
      - |
        install -m 600 /run/secrets/mqtt_users /mosquitto/data/passwords
        mosquitto_passwd -U /mosquitto/data/passwords
        chown mosquitto:mosquitto /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    secrets: [mqtt_users]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=70d
    cap_drop: [ALL]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [read_token]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    cap_drop: [ALL]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/site.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    cap_drop: [ALL]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana_password]

volumes:
  ledger:
  mosquitto:
  prometheus:
  alertmanager:
  grafana:

secrets:
  token: { file: secrets/token }
  read_token: { file: secrets/read_token }
  community: { file: secrets/community }
  mqtt_password: { file: secrets/mqtt_password }
  mqtt_users: { file: secrets/mqtt_users }
  grafana_password: { file: secrets/grafana_password }
