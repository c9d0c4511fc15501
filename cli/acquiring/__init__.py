"""Commands that use a device."""
