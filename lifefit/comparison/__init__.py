"""Which of several designs lasts longer."""
