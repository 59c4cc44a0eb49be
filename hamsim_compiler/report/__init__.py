"""What the commands find, as data and as text."""
