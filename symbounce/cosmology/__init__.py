"""The expanding universe and the degrees of freedom of its plasma."""
