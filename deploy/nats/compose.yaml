# Three NATS servers, a primary and its standby. Run ./make-secrets first; see docs/cluster.md.
name: crossbook-cluster

x-service: &service
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-nats: &nats
  <<: *service
  image: docker.io/library/nats:2.15-alpine
  command: [--config, /run/secrets/nats.conf]
  env_file: [secrets/nats.env]
  secrets: [nats.conf, ca.pem, nats.pem, nats.key]

x-venue: &venue
  <<: *service
  image: crossbook:${IMAGE_TAG:-local}
  command: serve --config /run/secrets/venue.toml ${SERVE_OPTIONS:-}
  stop_grace_period: 30s
  depends_on: [nats-0, nats-1, nats-2]
  env_file: [secrets/venue.env]
  environment:
    CROSSBOOK_FEED_TOPS: host.docker.internal:10377
    CROSSBOOK_FEED_DEEP: host.docker.internal:10378
  extra_hosts: ["host.docker.internal:host-gateway"]
  secrets: [venue.toml, ca.pem]

services:
  nats-0:
    <<: *nats
    environment: {NATS_NAME: nats-0}
    networks: {default: {aliases: [nats-0.nats]}}
    volumes: ["nats-0:/data"]
  nats-1:
    <<: *nats
    environment: {NATS_NAME: nats-1}
    networks: {default: {aliases: [nats-1.nats]}}
    volumes: ["nats-1:/data"]
  nats-2:
    <<: *nats
    environment: {NATS_NAME: nats-2}
    networks: {default: {aliases: [nats-2.nats]}}
    volumes: ["nats-2:/data"]

  # Whichever takes the lease first is the primary.
  venue-0:
    <<: *venue
    build: ../..
    volumes: ["venue-0:/data"]
    ports:
      - "${MEMBER_ADDRESS:-127.0.0.1}:9878:9878"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11377:11377"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11378:11378"
      - "${HTTP_ADDRESS:-127.0.0.1}:8080:8080"
  venue-1:
    <<: *venue
    pull_policy: never  # venue-0 builds the image
    volumes: ["venue-1:/data"]
    ports:
      - "${MEMBER_ADDRESS:-127.0.0.1}:9879:9878"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11379:11377"
      - "${MEMBER_ADDRESS:-127.0.0.1}:11380:11378"
      - "${HTTP_ADDRESS:-127.0.0.1}:8081:8080"

secrets:
  nats.conf: {file: nats.conf}
  venue.toml: {file: venue.toml}
  ca.pem: {file: secrets/ca.pem}
  nats.pem: {file: secrets/nats.pem}
  nats.key: {file: secrets/nats.key}

volumes:
  nats-0:
  nats-1:
  nats-2:
  venue-0:
  venue-1:
