"""An interior point method whose factor follows the staircase. docs/barrier.md explains it."""
