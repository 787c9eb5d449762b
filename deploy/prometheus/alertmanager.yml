# An example: trouble with labqc itself goes to whoever runs it, and quality to the lab.
# If you can, use another mail server than labqc's, so that one fault cannot silence both.
global:
  smtp_smarthost: mail.example.org:587
  smtp_from: alertmanager@example.org

route:
  receiver: it
  group_by: [alertname]
  routes:
    - matchers: ['about="quality"', 'severity="critical"']
      receiver: lab
      group_by: [control]
    # labqc has told the lab of these already.
    - matchers: ['about="quality"']
      receiver: nobody

inhibit_rules:
  - source_matchers: ['alertname="LabqcDatabaseDown"']
    target_matchers: ['alertname=~"LabqcJobStalled|LabqcBrokerDisconnected"']
    equal: [instance]

receivers:
  - name: it
    email_configs: [{to: it@example.org, send_resolved: true}]
  - name: lab
    email_configs: [{to: shift@example.org}]
  - name: nobody
