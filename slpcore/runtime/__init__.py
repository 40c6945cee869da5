"""Queues, orders and back ends. Nothing here knows what an LP is."""
