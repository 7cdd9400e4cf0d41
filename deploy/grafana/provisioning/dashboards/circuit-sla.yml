apiVersion: 1
providers:
  - name: circuit-sla
    type: file
    folder: circuit-sla
    options:
      path: /etc/grafana/dashboards
