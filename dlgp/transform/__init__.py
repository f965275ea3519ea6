"""Program to program: what is done to the rules before they are chased. `passes` gives the order."""
