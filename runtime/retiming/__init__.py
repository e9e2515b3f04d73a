"""Edits of a finished plan, one step at a time: work moves into free slots, sooner or later."""
