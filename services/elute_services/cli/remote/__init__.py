"""The commands that go through a service."""
