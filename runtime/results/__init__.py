"""From a checked schedule to what users read, and back."""
