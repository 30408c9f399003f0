# Apache Kafka, two workers and a simulated day at 60 times its pace. See docs/live.md.
#
#   docker compose up --build
#   curl 'http://127.0.0.1:6066/intervals?limit=1'

x-offerstream: &offerstream
  build: .
  environment:
    OFFERSTREAM_BROKER: kafka:19092
  depends_on:
    kafka:
      condition: service_healthy

x-worker: &worker
  <<: *offerstream
  # Every address inside the container; the published ports below are on loopback.
  command: [worker, --clock=event, --http-host=0.0.0.0, --http-port=6066]
  restart: unless-stopped
  stop_grace_period: 20s
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:6066/ready')"]
    interval: 10s
    start_period: 30s

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, "--bootstrap-server=localhost:19092", --list]
      interval: 10s
      timeout: 20s
      start_period: 60s

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:6066:6066"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:6067:6066"]

  feed:
    <<: *offerstream
    entrypoint: [sh, -ec]
    command:
      - |
        offerstream simulate --resources=100 --day=2026-07-15 --seed=1 --out=day.jsonl
        offerstream publish day.jsonl --speed=60

volumes:
  kafka: {}
