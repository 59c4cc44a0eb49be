"""The readers of files and inline text. ``table`` lists them and chooses among them."""
