"""What goes in: tables, responses and forests."""
