"""Files as people save them: text in any common encoding, and tables of errors."""
