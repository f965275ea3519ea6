"""From the inputs that a user names to one program."""
