"""The data for each construct's template."""
