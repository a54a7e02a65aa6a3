"""The judges of the exercises. Each raises `Wrong` with a hint, or says what the answer means."""
