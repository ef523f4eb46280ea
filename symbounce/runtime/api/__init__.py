"""What a generated module offers."""
