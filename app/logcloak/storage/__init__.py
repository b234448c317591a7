"""What is kept on disk: SQLite stores, private files, text files and backups."""
