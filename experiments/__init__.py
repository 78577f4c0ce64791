"""Reruns the experiments of Bilici (2012), and measures where rato departs from it. Writes docs/thesis.md's figures."""
