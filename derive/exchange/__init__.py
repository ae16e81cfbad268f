"""Other tools' formats for schemes and circuits, and which problem such a file solves."""
