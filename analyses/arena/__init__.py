"""What the arena's runs show."""
