"""Problem to MiniZinc. These modules work out the data; the templates in schedlang.models hold the constraints."""
