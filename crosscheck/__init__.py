"""Comparisons with the outside: R, published tables and peers' speed."""
