"""Small pieces that every other folder uses. None of them does I/O of its own."""
