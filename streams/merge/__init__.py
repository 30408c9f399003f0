"""The merge agent: copies each sender's topic into the journal, in order of append time.

It has no checkpoint of its own. Each copy names its offset on the sender's topic, and the route
stage drops a copy that it has already had. So a crash or a second agent can only add repeats.
"""
