apiVersion: 1
providers:
  - name: Crossbook
    type: file
    options:
      path: /etc/grafana/dashboards
