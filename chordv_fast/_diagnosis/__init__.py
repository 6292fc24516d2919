"""What cannot be put right is said: each fault is one line that names the cause and the cure."""
