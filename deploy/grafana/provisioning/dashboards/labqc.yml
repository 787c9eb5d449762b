apiVersion: 1
providers:
  - name: labqc
    folder: labqc
    type: file
    options:
      path: /etc/grafana/dashboards
