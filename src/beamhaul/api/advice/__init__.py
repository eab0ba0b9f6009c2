"""What `inspect` says of a file, and the commands that it suggests."""
