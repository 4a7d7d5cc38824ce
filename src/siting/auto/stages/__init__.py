"""What a problem goes through before, or around, the portfolio of activities."""
