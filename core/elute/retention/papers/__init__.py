"""The models of the founding papers. docs/methods/papers.md compares them with the published figures."""
