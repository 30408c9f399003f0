"""The live service on Kafka."""
