"""The algorithm interface, and the ask/tell loop that every host is built on."""
