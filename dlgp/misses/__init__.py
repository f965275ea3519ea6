"""Why rows are missing from an answer: terms that differ only in their spelling, and cells with no value."""
