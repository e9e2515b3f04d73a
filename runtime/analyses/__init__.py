"""Questions about a model or a plan."""
