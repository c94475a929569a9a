"""File formats, read and written without regard to what their numbers mean."""
