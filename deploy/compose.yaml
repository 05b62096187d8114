# One venue, with Prometheus and Grafana. docs/container.md lists the variables.
name: crossbook

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # it rotates, so logs cannot fill the journal's disk

services:
  venue:
    <<: *service
    image: crossbook:${IMAGE_TAG:-local}
    build: ..
    command: serve --config /etc/crossbook/venue.toml ${SERVE_OPTIONS:-}
    init: true  # process 1 would ignore a SIGTERM that came while Python was loading
    read_only: true
    stop_grace_period: 30s
    env_file: [venue.env]
    extra_hosts: ["host.docker.internal:host-gateway"]
    volumes:
      - data:/data
      - ./config:/etc/crossbook:ro
    ports:
      - "${MEMBER_ADDRESS:-127.0.0.1}:9878:9878"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11377:11377"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11378:11378"
      - "${HTTP_ADDRESS:-127.0.0.1}:8080:8080"

  prometheus:
    <<: *service
    image: docker.io/prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - "127.0.0.1:9090:9090"

  grafana:
    <<: *service
    image: docker.io/grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./make-secrets first}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run ./make-secrets first}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/crossbook.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - "127.0.0.1:3000:3000"

volumes:
  data:
  prometheus:
  grafana:
