"""Decides which alerts fire, and queues an event for each hook that wants one.

Only `evaluator` and `announcer` do I/O. The other modules are pure rules.
"""
