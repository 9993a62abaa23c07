"""From typed text to SymPy, without ever running the text."""
