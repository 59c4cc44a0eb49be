"""The families of candidates, one for each kind of formula."""
