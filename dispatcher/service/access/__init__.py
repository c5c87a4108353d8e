"""Who a client is, and what it may do and see. The rules are the same over ZeroMQ and HTTP."""
