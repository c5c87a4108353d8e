"""What the daemon and its clients share: messages, keys, and the Python client. Quick to import."""

COMMANDS = "tcp://127.0.0.1:5557"
UPDATES = "tcp://127.0.0.1:5556"
