"""Reads the files and ranges that users bring."""
