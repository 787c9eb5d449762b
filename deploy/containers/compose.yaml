# A whole lab on one machine. See docs/operating.md. It does not start without its passwords.
# `restart: always`, because after `docker kill -s HUP` Docker would not restart `unless-stopped`.
name: labqc

services:
  labqc:
    build: {context: ../.., dockerfile: deploy/containers/Dockerfile}
    environment:
      PGPASSWORD: ${DATABASE_PASSWORD:?run make-passwords.sh first}
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run make-passwords.sh first}
    env_file: [secrets.env]  # what the config names as ${NAME}; .env itself reaches no container
    volumes: ["./config:/etc/labqc:ro"]
    ports: ["127.0.0.1:9725:9725"]
    depends_on:
      postgres: {condition: service_healthy}
      mosquitto: {condition: service_started}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    stop_grace_period: 60s
    restart: always

  mosquitto:
    image: eclipse-mosquitto:2.0
    command: [sh, /start-mosquitto.sh, /etc/mosquitto, /var/lib/mosquitto]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run make-passwords.sh first}
      INSTRUMENTS: ${INSTRUMENTS:?run make-passwords.sh first}
    volumes:
      - ./start-mosquitto.sh:/start-mosquitto.sh:ro
      - ../mosquitto/mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ../mosquitto/acl:/etc/mosquitto/acl:ro
      - mosquitto:/var/lib/mosquitto
    ports: ["1883:1883"]
    restart: always

  postgres:
    image: postgres:15
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make-passwords.sh first}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?run make-passwords.sh first}
      READER_PASSWORD: ${READER_PASSWORD:?run make-passwords.sh first}
    volumes:
      - ./roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      retries: 24
    restart: always

  prometheus:
    image: prom/prometheus:v2.53.0
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus, --storage.tsdb.retention.time=90d]
    volumes: ["../prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: always

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make-passwords.sh first}
      READER_PASSWORD: ${READER_PASSWORD:?run make-passwords.sh first}
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: always

volumes:
  mosquitto:
  postgres:
  prometheus:
  grafana:
