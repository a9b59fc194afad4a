"""When each recorded sample was taken, from a file's stamps, counter and declared rate."""
