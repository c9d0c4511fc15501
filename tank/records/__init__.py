"""The Record, its columns, its log and its amendments. It knows no file format and no device."""
