"""Help for people who write models in an editor."""
