"""What a study is: its strategies, networks and settings, in Python and as a file."""
