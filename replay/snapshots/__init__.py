"""The cache on disk that holds snapshots and the indexes of logs."""
