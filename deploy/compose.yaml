# pdlife with mosquitto, InfluxDB 2 and Grafana. No secret has a default: docs/operation.md shows
# how to write them into .env. Every port is published on this machine's loopback only.

services:
  pdlife:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    depends_on: [mosquitto, influxdb]
    environment:
      MQTT_PASSWORD: ${MQTT_PDLIFE_PASSWORD:?set it in .env}
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      WEB_TOKEN: ${WEB_TOKEN:?set it in .env}
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      # The folder: a mounted file would keep its old content once an editor has replaced it.
      - ./compose:/etc/pdlife:ro
      - pdlife:/var/lib/pdlife
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    environment:
      PDLIFE_PASSWORD: ${MQTT_PDLIFE_PASSWORD:?set it in .env}
      ANALYSER_PASSWORD: ${MQTT_ANALYSER_PASSWORD:?set it in .env}
    command:
      - sh
      - -ec
      - |
        rm -f /mosquitto/data/passwords
        mosquitto_passwd -c -b /mosquitto/data/passwords pdlife "$$PDLIFE_PASSWORD"
        mosquitto_passwd -b /mosquitto/data/passwords analyser "$$ANALYSER_PASSWORD"
        chown mosquitto:mosquitto /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/lossless.conf:/mosquitto/config/conf.d/lossless.conf:ro
      - ./mosquitto/acl:/mosquitto/config/acl:ro
      - mosquitto:/mosquitto/data
    # The broker saves its queue when it stops.
    stop_grace_period: 2m

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: pdlife
      DOCKER_INFLUXDB_INIT_BUCKET: pd
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/pdlife.json
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/pdlife.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/pdlife.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/pdlife.json:ro
      - grafana:/var/lib/grafana

volumes:
  pdlife:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
