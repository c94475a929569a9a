"""The circulator's full training: least squares on every cascaded channel, with no prior."""
