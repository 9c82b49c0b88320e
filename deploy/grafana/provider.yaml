apiVersion: 1
providers:
  - name: pdlife
    type: file
    options:
      path: /etc/grafana/dashboards
