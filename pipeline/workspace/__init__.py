"""What the user wrote, and the keys that tell what has changed."""
