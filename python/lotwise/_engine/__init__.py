"""The one bridge to the Rust core: securities and problems in, statements and outcomes out."""
