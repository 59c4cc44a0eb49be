"""Selection of the cheapest candidate, and the types that plug into it. It names no plug-in."""
