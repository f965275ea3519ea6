"""Values to words: text, tables, dot, HTML and hints."""
