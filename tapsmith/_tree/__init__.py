"""What `tapsmith derive` says of a tree."""
