"""What every other package rests on: errors, hashing, files and memory limits."""
