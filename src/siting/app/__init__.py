"""`siting serve`: an app in the browser, for one user on their own machine."""
