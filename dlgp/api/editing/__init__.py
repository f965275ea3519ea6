"""A knowledge base that is edited as it is used, for the shell."""
