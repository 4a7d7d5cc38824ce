"""From tables, layers and benchmark files to a `Problem`."""
