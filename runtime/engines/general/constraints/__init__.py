"""A file for each construct: its arrays, the earliest start that it allows, and how it is booked and released."""
