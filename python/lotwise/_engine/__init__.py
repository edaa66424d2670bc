"""The model as arrays, and the one bridge to the Rust core."""
