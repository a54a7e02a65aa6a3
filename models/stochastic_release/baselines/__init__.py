"""The methods that the paper compares its rule with."""
