"""What an imported scenario holds beyond the feed: assumptions, hints and notes."""
