"""Access to Kafka: logging in, reading, writing, and the topics with their settings and ACLs."""
