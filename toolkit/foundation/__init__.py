"""What every other package rests on: errors, hashing, atomic writes and the old import paths."""
