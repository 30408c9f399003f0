"""Every change that reaches into private parts of Faust and aiokafka. Both are pinned for it."""
