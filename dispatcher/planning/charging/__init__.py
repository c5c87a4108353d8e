"""The charging stage: where and how much one vehicle charges along a given order of requests."""
