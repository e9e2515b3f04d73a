"""From bookings to facts. Each booking becomes a step with one `Actual`, and what is left of its step is work to do."""
