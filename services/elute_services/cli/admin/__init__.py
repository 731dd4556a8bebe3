"""The operator's commands, which run a service and look after its data."""
