"""How each field, command and stream is answered. Plain Python in and out."""
