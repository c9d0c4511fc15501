"""Playing a signal safely: the checks before it, the motions that halt it, and the lock that outlives a crash."""
