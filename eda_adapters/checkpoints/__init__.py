"""The file formats, and what older releases stored."""
