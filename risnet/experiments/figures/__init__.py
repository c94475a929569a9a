"""A figure's rows of means: as a CSV (`table`), and as a picture (`drawing`) that needs no more."""
