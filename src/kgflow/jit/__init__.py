"""Compilation with Numba: caching, calls by address, SIMD vectors, threads and vectorised mathematics."""
