"""What each command's report holds: a module per command, with a `contents(result)` function."""
