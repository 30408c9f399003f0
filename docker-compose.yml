# Apache Kafka, two workers and a simulated day at 60 times its pace. See docs/kafka.md.
#
#   export OFFERSTREAM_TOKEN=$(openssl rand -hex 16)
#   docker compose up --build
#   curl -H "Authorization: Bearer $OFFERSTREAM_TOKEN" 'http://127.0.0.1:6066/intervals?limit=1'
#
# The workers and the feed log in, and have only the ACLs that `offerstream topics` prints.
# The default passwords are for trying this out on one machine.

x-login: &login
  OFFERSTREAM_BROKER: kafka:19092
  OFFERSTREAM_SASL_MECHANISM: PLAIN

x-offerstream: &offerstream
  build: .
  depends_on:
    create-topics:
      condition: service_completed_successfully

x-worker: &worker
  <<: *offerstream
  environment:
    <<: *login
    OFFERSTREAM_SASL_USERNAME: worker
    OFFERSTREAM_SASL_PASSWORD: ${WORKER_PASSWORD:-local-worker}
    OFFERSTREAM_TOKEN: ${OFFERSTREAM_TOKEN:-}
  # It listens on every address of the container. The published ports are on loopback.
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
      # HOST and ADMIN take no login, and have every right.
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,ADMIN://:29092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092,ADMIN://kafka:29092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:SASL_PLAINTEXT,ADMIN:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: ADMIN
      KAFKA_SASL_ENABLED_MECHANISMS: PLAIN
      KAFKA_LISTENER_NAME_INTERNAL_PLAIN_SASL_JAAS_CONFIG: >-
        org.apache.kafka.common.security.plain.PlainLoginModule required
        user_worker="${WORKER_PASSWORD:-local-worker}"
        user_operator="${OPERATOR_PASSWORD:-local-operator}"
        user_elm="${ELM_PASSWORD:-local-elm}";
      KAFKA_AUTHORIZER_CLASS_NAME: org.apache.kafka.metadata.authorizer.StandardAuthorizer
      KAFKA_SUPER_USERS: User:ANONYMOUS
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, "--bootstrap-server=localhost:29092", --list]
      interval: 10s
      timeout: 20s
      start_period: 60s

  # Two steps, because only our image has offerstream and only Kafka's has its tools.
  plan-topics:
    build: .
    volumes: ["plan:/home/offerstream"]
    entrypoint: [sh, -ec]
    command:
      - offerstream topics --format=shell --seller=elm --broker=kafka:29092 > topics.sh

  create-topics:
    image: apache/kafka:4.4.0
    user: "10001"
    volumes: ["plan:/plan:ro"]
    environment:
      LOG_DIR: /tmp
    entrypoint: [sh, -ec]
    command: ["PATH=/opt/kafka/bin:$$PATH sh /plan/topics.sh"]
    depends_on:
      kafka:
        condition: service_healthy
      plan-topics:
        condition: service_completed_successfully

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:6066:6066"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:6067:6066"]

  feed:
    <<: *offerstream
    environment:
      <<: *login
      OFFERSTREAM_SASL_USERNAME: operator
      OFFERSTREAM_SASL_PASSWORD: ${OPERATOR_PASSWORD:-local-operator}
    entrypoint: [sh, -ec]
    command:
      - |
        offerstream simulate --resources=100 --day=2026-07-15 --seed=1 --out=day.jsonl
        offerstream publish day.jsonl --sender=operator --speed=60

volumes:
  kafka: {}
  plan: {}
