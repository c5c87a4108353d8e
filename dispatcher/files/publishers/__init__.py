"""What each publisher means by its format."""
