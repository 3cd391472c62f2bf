"""The sweep file: its syntax, what it asks for, and the points that it spans."""
