# The host names are those of containers/compose.yaml. Elsewhere, list every daemon, standbys too.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: labqc  # the rules and dashboards look for this name
    static_configs:
      - targets: ["labqc:9725"]
    # The token of `labqc token add prometheus --role viewer`, unless http.open_metrics is set.
    # authorization:
    #   credentials_file: /etc/prometheus/labqc.token

# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]
