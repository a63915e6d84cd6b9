"""Which readings to believe, and when they were taken. These checks run before the observer."""
