"""What a problem and a solution are, and how a solution is checked. Knows no solver."""
