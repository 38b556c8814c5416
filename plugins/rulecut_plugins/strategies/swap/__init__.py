"""Local search by adding and exchanging rules."""
