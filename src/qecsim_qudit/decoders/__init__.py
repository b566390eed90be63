"""Decoders. Each reads only an error model; `registry` lists them."""
