"""The meaning of each construct."""
