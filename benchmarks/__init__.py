"""Speed and memory, each beside a yardstick in the same run. See docs/performance.md."""
