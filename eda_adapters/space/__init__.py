"""Variables, their scales and encoding, and which of them are active."""
