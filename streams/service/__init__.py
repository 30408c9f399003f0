"""The parts of a running worker: the Faust app, its tasks, its health and its HTTP server."""
