"""The MPS format."""
