"""Reading files, writing them whole or not at all, and their names and checksums."""
