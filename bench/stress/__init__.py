"""Seeded families of small problems with known answers, and a judge that trusts nothing that nlpnet reports."""
