groups:
  # labqc sends these itself, sooner and with the figures. Here they are a second way to be told.
  - name: labqc-quality
    rules:
      - alert: LabqcSeriesAction
        expr: max by (control, analyte, instrument) (labqc_series_state) == 5
        labels: {severity: critical, about: quality}
        annotations:
          summary: "{{ $labels.control }} is out of control. Hold its results."
      - alert: LabqcSeriesWarning
        expr: max by (control, analyte, instrument) (labqc_series_state) == 4
        labels: {severity: warning, about: quality}
        annotations:
          summary: "{{ $labels.control }} has a warning. Look at its chart."
      - alert: LabqcSeriesOverdue
        expr: max by (control, analyte, instrument) (labqc_series_state) == 3
        labels: {severity: warning, about: quality}
        annotations:
          summary: "{{ $labels.control }} is overdue. Measure it."

  # Most of these labqc cannot report through its own channels.
  - name: labqc-daemon
    rules:
      - alert: LabqcDown
        expr: up{job="labqc"} == 0 or absent(up{job="labqc"})
        for: 1m
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "labqc cannot be scraped."
      - alert: LabqcNoActiveDaemon
        expr: max by (node) (labqc_active * on (instance) group_left (node) labqc_build_info) == 0
        for: 1m
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "No daemon of node {{ $labels.node }} is active. Its results go unchecked."
      - alert: LabqcDatabaseDown
        expr: labqc_database_up == 0
        for: 1m
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "The database is away, locked or full. Results and alerts wait."
      - alert: LabqcBrokerDisconnected
        expr: labqc_mqtt_connected == 0 and on (instance) labqc_active == 1
        for: 1m
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "labqc is not connected to the MQTT broker."
      - alert: LabqcRejects
        expr: max(labqc_rejects_open) > 0
        for: 15m
        labels: {severity: warning, about: daemon}
        annotations:
          summary: "Open rejects: {{ $value }}. Mend the cause, then retry or dismiss them."
      - alert: LabqcAlertsUnsent
        expr: max by (channel) (labqc_alerts_oldest_unsent_age_seconds) > 600
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "An alert has waited over 10 minutes for channel {{ $labels.channel }}."
      - alert: LabqcAlertsFailed
        expr: max by (channel) (labqc_alerts_failed) > 0
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "Channel {{ $labels.channel }} has refused alerts. Mend it, then resend them."
      - alert: LabqcJobStalled
        expr: >-
          (time() - labqc_job_last_success_timestamp_seconds > 300 and on (instance) labqc_active == 1)
          or (labqc_active == 1 unless on (instance) labqc_job_last_success_timestamp_seconds)
        for: 2m
        labels: {severity: critical, about: daemon}
        annotations:
          summary: "A scheduled job has stalled. Overdue controls or precision go unwatched."
      - alert: LabqcConfigRefused
        expr: labqc_config_ok == 0
        labels: {severity: warning, about: daemon}
        annotations:
          summary: "The last reload was refused, and the old config still runs. See the log."
