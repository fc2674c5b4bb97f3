"""What a config asks for, worked out and checked before any job starts."""
