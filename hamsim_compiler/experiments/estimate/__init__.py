"""The T gates that phase estimation takes to find a ground energy."""
