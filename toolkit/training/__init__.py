"""The two forms of training, online and by population."""
