"""The functions behind the commands. The package's root exports them."""
