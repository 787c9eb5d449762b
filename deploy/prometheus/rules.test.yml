# promtool test rules rules.test.yml
rule_files: [rules.yml]

tests:
  - name: a healthy daemon and its standby raise nothing
    interval: 1m
    input_series:
      - {series: 'up{job="labqc", instance="a"}', values: 1x30}
      - {series: 'up{job="labqc", instance="b"}', values: 1x30}
      - {series: 'labqc_build_info{instance="a", node="lab"}', values: 1x30}
      - {series: 'labqc_build_info{instance="b", node="lab"}', values: 1x30}
      - {series: 'labqc_active{instance="a"}', values: 1x30}
      - {series: 'labqc_active{instance="b"}', values: 0x30}
      - {series: 'labqc_database_up{instance="a"}', values: 1x30}
      - {series: 'labqc_config_ok{instance="a"}', values: 1x30}
      - {series: 'labqc_mqtt_connected{instance="a"}', values: 1x30}
      - {series: 'labqc_mqtt_connected{instance="b"}', values: 0x30}
      - {series: 'labqc_job_last_success_timestamp_seconds{instance="a", task="watch"}', values: 0+60x30}
      - {series: 'labqc_job_last_success_timestamp_seconds{instance="b", task="watch"}', values: 0x30}
      - {series: 'labqc_series_state{instance="a", control="ash"}', values: 0x30}
      - {series: 'labqc_series_state{instance="a", control="tin"}', values: 1x30}
      - {series: 'labqc_rejects_open{instance="a"}', values: 0x30}
      - {series: 'labqc_alerts_failed{instance="a", channel="shift"}', values: 0x30}
      - {series: 'labqc_alerts_oldest_unsent_age_seconds{instance="a", channel="shift"}', values: 600x30}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 30m, exp_samples: []}

  - name: each state has its alert, once, however many nodes report it
    interval: 1m
    input_series:
      - {series: 'up{job="labqc", instance="a"}', values: 1x1}
      - {series: 'labqc_series_state{instance="a", control="till", analyte="Cu"}', values: 5x1}
      - {series: 'labqc_series_state{instance="b", control="till", analyte="Cu"}', values: 5x1}
      - {series: 'labqc_series_state{instance="a", control="ash"}', values: 4x1}
      - {series: 'labqc_series_state{instance="a", control="tin"}', values: 3x1}
    alert_rule_test:
      - alertname: LabqcSeriesAction
        eval_time: 1m
        exp_alerts:
          - exp_labels: {control: till, analyte: Cu, severity: critical, about: quality}
            exp_annotations: {summary: till is out of control. Hold its results.}
      - alertname: LabqcSeriesWarning
        eval_time: 1m
        exp_alerts:
          - exp_labels: {control: ash, severity: warning, about: quality}
            exp_annotations: {summary: ash has a warning. Look at its chart.}
      - alertname: LabqcSeriesOverdue
        eval_time: 1m
        exp_alerts:
          - exp_labels: {control: tin, severity: warning, about: quality}
            exp_annotations: {summary: tin is overdue. Measure it.}

  - name: a target that was never configured is down
    interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{alertname="LabqcDown"}', value: 1}]

  - name: each fault fires when it has lasted
    interval: 1m
    input_series:
      - {series: 'up{job="labqc", instance="dead"}', values: 0x20}
      - {series: 'labqc_build_info{instance="idle", node="south"}', values: 1x20}
      - {series: 'labqc_active{instance="idle"}', values: 0x20}
      - {series: 'labqc_database_up{instance="idle"}', values: 0x20}
      - {series: 'labqc_active{instance="a"}', values: 1x20}
      - {series: 'labqc_active{instance="no-job-yet"}', values: 1x20}
      - {series: 'labqc_mqtt_connected{instance="a"}', values: 0x20}
      - {series: 'labqc_config_ok{instance="a"}', values: 1 0x19}
      - {series: 'labqc_rejects_open{instance="a"}', values: 3x20}
      - {series: 'labqc_alerts_failed{instance="a", channel="chat"}', values: 0 1x19}
      - {series: 'labqc_alerts_oldest_unsent_age_seconds{instance="a", channel="shift"}', values: 0+60x20}
      - {series: 'labqc_job_last_success_timestamp_seconds{instance="a", task="watch"}', values: 0x20}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 0m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 16m
        exp_samples:
          - {labels: '{alertname="LabqcDown"}', value: 1}
          - {labels: '{alertname="LabqcNoActiveDaemon"}', value: 1}
          - {labels: '{alertname="LabqcDatabaseDown"}', value: 1}
          - {labels: '{alertname="LabqcBrokerDisconnected"}', value: 1}
          - {labels: '{alertname="LabqcRejects"}', value: 1}
          - {labels: '{alertname="LabqcAlertsUnsent"}', value: 1}
          - {labels: '{alertname="LabqcAlertsFailed"}', value: 1}
          - {labels: '{alertname="LabqcJobStalled"}', value: 2}
          - {labels: '{alertname="LabqcConfigRefused"}', value: 1}
