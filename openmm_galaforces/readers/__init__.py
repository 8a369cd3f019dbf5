"""Files in, plain data out. Nothing here knows of forces."""
