# The host names are those of containers/compose.yaml.
apiVersion: 1
datasources:
  - name: Prometheus
    uid: labqc-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
  - name: labqc database
    uid: labqc-postgresql
    type: grafana-postgresql-datasource
    url: postgres:5432
    user: labqc_reader  # it can read the views and nothing else
    jsonData:
      database: labqc
      sslmode: disable
      postgresVersion: 1500
    secureJsonData:
      password: $READER_PASSWORD
