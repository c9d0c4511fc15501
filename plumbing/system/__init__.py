"""The operating system: threads and child processes, interrupts, and the calls that only Windows needs."""
