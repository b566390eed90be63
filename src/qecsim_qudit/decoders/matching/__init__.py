"""Binary decoders from other libraries, on the expanded graph."""
