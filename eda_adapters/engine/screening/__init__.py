"""Surrogates that choose among a search's candidates."""
