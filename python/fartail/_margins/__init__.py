"""Laws on the line from any library, made reliable in their far tails."""
