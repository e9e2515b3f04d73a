"""The decoder from an activity list to starts, and the right shift for goals that reward waiting."""
