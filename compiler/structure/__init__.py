"""What follows from a Problem before any choice is made."""
