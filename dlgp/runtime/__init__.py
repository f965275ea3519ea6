"""What every run needs: limits and budgets, why it stopped, signals, memory and diagnostics."""
