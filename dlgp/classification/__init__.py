"""The hierarchy of classes and of properties."""
