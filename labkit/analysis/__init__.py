"""Pure computation. Nothing here opens a user's file, a database or an instrument, or draws."""
