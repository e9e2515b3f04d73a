"""Times a whole list with fuzzy times, once the decoder has settled who does what."""
