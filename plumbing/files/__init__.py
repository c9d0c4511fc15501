"""Reading, writing, naming and locking files. A file is written either completely or not at all."""
