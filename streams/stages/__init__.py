"""The route, resources and price stages, with their checkpoints. Nothing here talks to Kafka."""
