"""What must hold before a signal is played, how it is halted, and the mark that it leaves meanwhile."""
